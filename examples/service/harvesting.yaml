harvesting:
  _target_: harvesting.Harvesting
  label: Wireless power
  efficiency: 0.5
