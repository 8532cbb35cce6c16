channel:
  _target_: pattern.Pattern
channel_on_arrays: false # the pattern is the pinching antennas'; the baselines stay isotropic
