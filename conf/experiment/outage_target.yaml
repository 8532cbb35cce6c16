# @package _global_
# The least power for a broadcast rate, against the share of draws in which it may fail.
defaults:
  - override /scenario: low_loss
  - override /scheme: [proposed, single, digital_array, distributed]

objective: least_power
realizations: 12
error_draws: 1000
scenario:
  user_error_m: 0.1
  rician_k_db: 10
service:
  broadcast:
    rate_floor: 4
placement:
  users: 3
axes:
  risk: [0.01, 0.03, 0.1, 0.3]
