# @package _global_
realizations: null # all that are given
placement:
  _target_: pinch.GivenPlacement
  points: null # [[x, y], ...], or a list of such
