counted:
  _target_: fading.Counted
  label: Broadcast
  symbols: 500
