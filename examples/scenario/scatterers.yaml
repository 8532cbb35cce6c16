channel:
  _target_: scatterers.Scatterers
  cross_section_m2: 10.0
