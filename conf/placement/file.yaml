# @package _global_
realizations: null # all that the file holds
placement:
  _target_: pinch.FilePlacement
  path: null
  origin: corner # or centre, centre_x, centre_y
  columns: null
  sheet: null
  decimal: null
  transpose: false # true if each user is a column
  header: null
  order: null # what an array's axes count, such as [users, realizations, xy]
