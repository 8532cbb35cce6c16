paper:
  _target_: pinch.PaperSolver
  start: aligned # or spread, random, fast
  max_iterations: 8
  patience: 1
  tolerance: 1.0e-3
  inner_iterations: 30
  position_iterations: 40
  inner_tolerance: 1.0e-4
  accuracy: 1.0e-5
  penalty: 0.005
  rank_penalty: 0.003
  slack_penalty: 10.0
  trust_radius: 1.0
  moves_antennas: true
