# @package _global_
# The uplink on segments: a radio chain for each, one for their sum, or one for the best.
defaults:
  - override /scenario: low_loss
  - override /service: [uplink]
  - override /scheme: [proposed, no_beamforming, selection, array]

realizations: 100
scenario:
  layout: segments
  length_m: 100
  width_m: 20
  antennas: 1
  power_dbm: 10
placement:
  users: 1
scheme:
  proposed: {label: Multiplexing}
  no_beamforming: {label: Aggregation}
axes:
  waveguides: [1, 2, 4, 6, 8, 10]
