# @package _global_
# Unicast rate against transmit power.
defaults:
  - override /service: [unicast]
  - override /scheme: [proposed, zero_forcing, dedicated, conventional, array, digital_array, distributed]

realizations: 100
scenario:
  waveguides: 4
  antennas: 4
placement:
  users: 4
axes:
  power_dbm: [0, 10, 20, 30]
