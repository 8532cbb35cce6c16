loss_tangent: 2.1225e-5
disturbance:
  _target_: fading.rayleigh
