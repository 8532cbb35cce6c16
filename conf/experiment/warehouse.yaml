# @package _global_
# Four aisles with a waveguide over each, between rows of shelves that cost 30 dB.
defaults:
  - override /scenario: low_loss
  - override /scheme: [proposed, single, conventional, array, digital_array, distributed]

realizations: 200
outage_rate: 4.0
scenario:
  waveguides: 4
  width_m: 24
  height_m: 6
  user_height_m: 1
  blockage_db: 30
  obstacles:
    - {x_m: [3, 18], y_m: [5.25, 6.75], height_m: 5}
    - {x_m: [22, 37], y_m: [5.25, 6.75], height_m: 5}
    - {x_m: [3, 18], y_m: [11.25, 12.75], height_m: 5}
    - {x_m: [22, 37], y_m: [11.25, 12.75], height_m: 5}
    - {x_m: [3, 18], y_m: [17.25, 18.75], height_m: 5}
    - {x_m: [22, 37], y_m: [17.25, 18.75], height_m: 5}
axes:
  power_dbm: [0, 5, 10, 15, 20, 25, 30]
