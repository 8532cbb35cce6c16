# @package _global_
# The secrecy rate against power, with two eavesdroppers who stand among the users.
defaults:
  - override /scenario: low_loss
  - override /service: [secrecy]
  - override /scheme: [proposed, single, array, digital_array, distributed]

realizations: 20
service:
  secrecy: {eavesdroppers: 2}
placement:
  users: 4
axes:
  power_dbm: [0, 10, 20, 30]
