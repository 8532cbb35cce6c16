# @package _global_
service:
  broadcast:
    _target_: pinch.Broadcast
    label: Broadcast
    rate_floor: 0.0 # bit/s/Hz for each user; a number or a list
    weights: null # one for each user
