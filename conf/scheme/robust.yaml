robust:
  _target_: pinch.Robust
  label: Robust
  error_m: null # the error to design for; null takes scenario.position_error_m
  draws: 200
  averages: true
