line_of_sight:
  _target_: pinch.LineOfSight
  label: Line of sight
