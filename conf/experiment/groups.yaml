# @package _global_
# Multigroup rate against the number of groups that eight users form.
defaults:
  - override /service: [multigroup]

realizations: 50
scenario:
  waveguides: 4
  antennas: 4
  power_dbm: 20
placement:
  users: 8
axes:
  groups: [1, 2, 3, 4]
