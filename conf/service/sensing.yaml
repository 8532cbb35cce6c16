# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  sensing:
    _target_: pinch.Sensing
    label: Sensing
    targets: 1 # the last of placement.users
    illumination_dbm: -60.0 # the least that each target receives
    own_beams: false
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
