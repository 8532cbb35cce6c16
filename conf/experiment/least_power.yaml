# @package _global_
# The least power for unicast against the rate floor.
defaults:
  - override /scenario: low_loss
  - override /service: [unicast]
  - override /scheme: [proposed, zero_forcing, array, digital_array, distributed]

objective: least_power
realizations: 20
scenario:
  waveguides: 3
placement:
  users: 3
axes:
  rate_floor: [2, 5, 8, 11]
