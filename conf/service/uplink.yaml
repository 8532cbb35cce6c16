# @package _global_
defaults:
  - override /scheme: [proposed, conventional, array, hybrid_array, digital_array, distributed]

service:
  uplink:
    _target_: pinch.Uplink
    label: Uplink
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
    power_control: false # true: each user sends at most P
    several_antennas: false # true: all M on each waveguide
    receiver: cancelling # or linear, for MMSE under a sum too
