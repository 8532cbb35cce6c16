digital_array:
  _target_: pinch.DigitalArray
  label: Digital array
  centre_m: null # [x, y]; null for the middle of the room
