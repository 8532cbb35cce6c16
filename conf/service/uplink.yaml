# @package _global_
defaults:
  - override /scheme: [proposed, conventional, array, hybrid_array, digital_array, distributed]

service:
  uplink:
    _target_: pinch.Uplink
    label: Uplink
