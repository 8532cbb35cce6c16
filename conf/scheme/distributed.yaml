distributed:
  _target_: pinch.Distributed
  label: Distributed
  antennas: null # null for waveguides x antennas
