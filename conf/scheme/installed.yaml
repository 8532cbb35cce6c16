installed:
  _target_: pinch.Installed
  label: Installed
  placement: null # the users to design for; null takes the sweep's
  draws: 2048
  seed: 0
  positions_m: null # a layout of your own, in place of a designed one
  shares: null
