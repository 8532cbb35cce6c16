# @package _global_
# The least power of NOMA and TDMA from one lossless antenna, as in Ding and Poor, arXiv:2507.13307.
defaults:
  - override /service: [noma, tdma]
  - override /scheme: [proposed, array]

objective: least_power
realizations: 30
scenario:
  waveguides: 1
  antennas: 1
  length_m: 40
  width_m: 10
  loss_tangent: 0
service:
  tdma: {moving: false, optimizes: powers}
placement:
  users: 2
axes:
  rate_floor: [0.5, 1, 2, 3, 4]
