# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  secrecy:
    _target_: pinch.Secrecy
    label: Secrecy
    eavesdroppers: 1 # the last of placement.users
    artificial_noise: false
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
