# @package _global_
# How well the users' places must be known.
defaults:
  - override /scenario: low_loss
  - override /scheme: [proposed, robust, single, array, digital_array, distributed]

realizations: 100
axes:
  user_error_m: [0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0]
