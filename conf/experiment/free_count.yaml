# @package _global_
# Equally fed antennas among 50 sites: all M of them on, or as many as is best.
defaults:
  - override /service: [broadcast]
  - override /scheme: [proposed, digital_array]

realizations: 24
scenario:
  waveguides: 1
  length_m: 9.8
  width_m: 10
  effective_index: 1.4
  loss_tangent: 0
  power_dbm: 0
  power_split: equal
  site_pitch_m: 0.2
placement:
  users: 1
axes:
  antennas: [4, 10, 16, 24, 32, 40, 50]
  free_count: [true, false]
