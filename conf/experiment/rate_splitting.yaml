# @package _global_
# Rate splitting, unicast and NOMA, as the users come to outnumber the waveguides.
defaults:
  - override /scenario: low_loss
  - override /service: [rate_splitting, unicast, noma]
  - override /scheme: [proposed, array, distributed]

realizations: 16
scenario:
  power_dbm: 20
scheme:
  distributed: {antennas: 2}
axes:
  users: [2, 3, 4, 5]
