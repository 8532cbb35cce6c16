hybrid_array:
  _target_: pinch.HybridArray
  label: Hybrid array
  centre_m: null # [x, y]; null for the middle of the room
