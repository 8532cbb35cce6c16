# @package _global_
# How fast the antennas must move to follow users who walk.
defaults:
  - override /scenario: low_loss
  - override /placement: walking
  - override /service: unicast
  - override /scheme: [proposed, installed, digital_array, distributed]

realizations: 30
placement:
  users: 2
axes:
  antenna_speed_m_per_s: [0, 0.001, 0.01, 0.1, 1, 10]
