# @package _global_
# Outage when a link of length r is clear with the probability exp(-phi r).
defaults:
  - override /scenario: low_loss
  - override /scheme: [proposed, robust, single, array, digital_array, distributed]

realizations: 100
outage_rate: 2.0
error_draws: 400
axes:
  blockage_per_m: [0.001, 0.002, 0.005, 0.01, 0.02, 0.05]
