# @package _global_
# Rate against the power at a target: Mao et al., arXiv:2505.24307, Fig. 2(a), case 1.
# Their radar SNR of G = 1, 1.5, ..., 6 needs G x 3.0841e-3 mW there.
defaults:
  - override /placement: given
  - override /service: [sensing]
  - override /scheme: [proposed, array, distributed]

scenario:
  length_m: 40
  width_m: 20
  antennas: 1
  waveguide_y_m: [6.666666666666667, 13.333333333333334]
  carrier_hz: 5995849160 # a wavelength of 5 cm
  effective_index: 1.4
  loss_tangent: 0
  power_dbm: 40
  noise_dbm: -60
placement:
  points: [[24, 8], [16, 12]] # the user, then the target
axes:
  illumination_dbm: [-25.1087, -23.3478, -22.0984, -21.1293, -20.3375, -19.6680, -19.0881, -18.5766, -18.1190, -17.7051, -17.3272]
