localization:
  _target_: localization.Localization
  label: Localization
  rms_bandwidth_hz: 10.0e6
