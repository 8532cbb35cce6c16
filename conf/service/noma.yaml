# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  noma:
    _target_: pinch.Noma
    label: NOMA
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
