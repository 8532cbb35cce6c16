# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  tdma:
    _target_: pinch.Tdma
    label: TDMA
    moving: true # the antennas move between the slots
    optimizes: null # or slots, for their lengths; or powers
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
