# @package _global_
# The bit error rate of QPSK against the power, under Rayleigh fading.
defaults:
  - override /scenario: rayleigh
  - override /service: [counted]
  - override /scheme: [proposed, single, array, distributed]

realizations: 40
error_draws: 200
scenario:
  adaptive_beamformer: true
placement:
  users: 2
axes:
  power_dbm: [-15, -10, -5, 0, 5]
