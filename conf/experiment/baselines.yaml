# @package _global_
# Pinching against arrays in the middle of the ceiling, by the waveguide's loss.
defaults:
  - override /scheme: [proposed, conventional, array, hybrid_array, digital_array, distributed]

realizations: 200
axes:
  attenuation_db_per_m: [0, 0.08, 0.15, 0.2, 0.3, 0.5, 0.7538, 1.0]
figures: [difference]
