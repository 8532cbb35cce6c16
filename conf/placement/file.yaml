# @package _global_
realizations: null # all that the file holds
placement:
  _target_: pinch.FilePlacement
  path: null
  origin: corner # or centre
  columns: null
  sheet: null
  decimal: null
  transpose: false # true if each user is a column
  header: null
