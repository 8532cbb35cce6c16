# @package _global_
# The bound on a user's position error against the number of waveguides.
defaults:
  - override /scenario: low_loss
  - override /service: [localization]
  - override /scheme: [proposed, distributed]

realizations: 16
scenario:
  antennas: 2
  length_m: 20
  width_m: 20
  power_dbm: 10
placement:
  users: 3
axes:
  waveguides: [2, 3, 4, 6]
