elementwise:
  _target_: pinch.ElementwiseSolver
  start: aligned # or spread, random
  points_per_wavelength: 16.0
  max_iterations: 20
  tolerance: 1.0e-3
  patience: 1
