# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  multigroup:
    _target_: pinch.Multigroup
    label: Multigroup
    groups: null # a count, or each user's; null for a file's group column, else 2
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
