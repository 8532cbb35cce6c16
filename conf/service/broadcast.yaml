# @package _global_
service:
  broadcast:
    _target_: pinch.Broadcast
    label: Broadcast
