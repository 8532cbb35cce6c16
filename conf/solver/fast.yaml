fast:
  _target_: pinch.FastSolver
  effort: 1.0
  max_iterations: 3
  patience: 2
  tolerance: 1.0e-3
  stop_gap_db: 0.01
  restarts: 80
  compares: true
