# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  harvesting:
    _target_: pinch.Harvesting
    label: Wireless power
    harvesters: 1 # the last of placement.users
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    harvester: linear # with `efficiency`; or logistic, with the last three
    efficiency: 0.5
    saturation_uw: 0.5
    steepness_per_uw: 5.0
    threshold_uw: 0.5
