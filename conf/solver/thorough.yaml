thorough:
  _target_: pinch.FastSolver
  effort: 8.0
  max_iterations: 8
  patience: 8
  tolerance: 1.0e-3
  stop_gap_db: 0.001
  restarts: 80
  compares: true
