# @package _global_
# Harvested power against the rate floor of two users, with the harvesters in a corner.
defaults:
  - override /scenario: low_loss
  - override /service: [harvesting]
  - override /scheme: [proposed, single, digital_array, distributed]

realizations: 16
scenario:
  length_m: 20
  width_m: 10
service:
  harvesting: {harvesters: 2}
placement:
  users: 4
  regions:
    harvester: {x_m: [0, 5], y_m: [0, 5]}
axes:
  rate_floor: [2, 8, 11, 13, 14]
