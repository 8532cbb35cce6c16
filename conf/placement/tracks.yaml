# @package _global_
realizations: null # all that the file holds
placement:
  _target_: pinch.TrackFile
  path: null
  slots: null # cut the recording into tracks of this length
  users: null # keep this many in each
  step_s: null # resample to this step; it must equal scenario.slot_s
  ticks_per_s: null # frames in a second
  shift_m: [0, 0]
  columns: null # such as [frame, id, x, y]
  sheet: null
  decimal: null
