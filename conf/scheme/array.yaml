array:
  _target_: pinch.Array
  label: Array
  centre_m: null # [x, y]; null for the middle of the room
