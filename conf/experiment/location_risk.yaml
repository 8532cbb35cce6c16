# @package _global_
# Unicast against the error in the users' places, with every scheme designed for that error.
defaults:
  - override /scenario: low_loss
  - override /service: [unicast]
  - override /scheme: [proposed, single, array, digital_array, distributed]

risk: mean
realizations: 20
error_draws: 300
placement:
  users: 2
axes:
  user_error_m: [0, 0.001, 0.01, 0.1, 1.0]
