dedicated:
  _target_: pinch.Dedicated
  label: Dedicated
