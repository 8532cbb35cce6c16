secrecy:
  _target_: secrecy.Secrecy
  label: Secrecy
