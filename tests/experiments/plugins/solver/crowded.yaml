crowded:
  _target_: own.Crowded
  folder: ???
