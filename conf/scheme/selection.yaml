selection:
  _target_: pinch.Selection
  label: Selection
