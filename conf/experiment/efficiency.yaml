# @package _global_
# Energy efficiency against the power that is allowed.
defaults:
  - override /scenario: low_loss
  - override /service: [unicast]
  - override /scheme: [proposed, array, digital_array, distributed]

objective: efficiency
realizations: 16
placement:
  users: 2
axes:
  power_dbm: [-10, 0, 10, 20, 30]
