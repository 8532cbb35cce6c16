# @package _global_
defaults:
  - override /scheme: [proposed, single, conventional, array, hybrid_array, digital_array, distributed]

service:
  unicast:
    _target_: pinch.Unicast
    label: Unicast
