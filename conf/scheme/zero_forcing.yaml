zero_forcing:
  _target_: pinch.ZeroForcing
  label: Zero forcing
