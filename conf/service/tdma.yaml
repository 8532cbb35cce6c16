# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  tdma:
    _target_: pinch.Tdma
    label: TDMA
    moving: true # the antennas move between the slots
