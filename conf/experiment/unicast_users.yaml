# @package _global_
# Unicast sum rate against the number of users, past the number of waveguides.
defaults:
  - override /service: [unicast]

realizations: 100
objective: sum_rate
scenario:
  waveguides: 4
  antennas: 4
  power_dbm: 20
axes:
  users: [1, 2, 3, 4, 6, 8]
