# @package _global_
# Waveguides end to end, in the setting of Ouyang et al., arXiv:2509.10666.
defaults:
  - override /scenario: low_loss
  - override /scheme: [proposed, no_beamforming, selection]

realizations: 200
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
