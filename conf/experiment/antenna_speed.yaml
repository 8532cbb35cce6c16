# @package _global_
# How fast the antennas must move to follow users who walk.
defaults:
  - override /scenario: low_loss
  - override /placement: walking
  - override /service: unicast
  - override /scheme: [proposed, installed, digital_array, distributed]

realizations: 30
scenario:
  # A free first layout would be chosen for each walk, which is a jump of its own.
  start_positions_m: [[6.7, 20, 33.3], [6.7, 20, 33.3]]
placement:
  users: 2
axes:
  antenna_speed_m_per_s: [0, 0.001, 0.01, 0.1, 1, 10]
