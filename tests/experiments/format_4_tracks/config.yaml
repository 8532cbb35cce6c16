name: point
realizations: 2
seed: 0
output_dir: format_4_tracks
axes: {}
figures: []
objective: min_rate
risk: null
error_draws: 100
outage_rate: null
timeout_s: 1800.0
retry_failed: false
assume_same_code: false
dry_run: false
scenario:
  waveguides: 2
  antennas: 3
  length_m: 40.0
  width_m: 40.0
  height_m: 3.0
  carrier_hz: 28000000000.0
  effective_index: 1.42
  permittivity: 2.1
  loss_tangent: 0.0002
  power_dbm: 30.0
  noise_dbm: -90.0
  min_spacing_m: null
  waveguide_y_m: null
  attenuation_db_per_m: null
  power_split: free
  coupling_ratio: null
  site_pitch_m: null
  sites_m: null
  position_error_m: 0.0
  layout:
  - start_m:
    - 0
    - 5
    - 3
    end_m:
    - 30
    - 35
    - 3
    ports:
    - at_m: 0
    - at_m: 40
  waveguide_x_m: null
  feed: end
  user_height_m: 0.0
  obstacles: []
  blockage_db: null
  user_error_m: 0.0
  blockage_per_m: 0.0
  rician_k_db: null
  adaptive_beamformer: false
  channel: null
  channel_on_arrays: true
  reflections: null
  ceiling_m: null
  bandwidth_hz: 0.0
  circuit_power_dbm: 20.0
  free_count: false
  disturbance: null
  slot_s: 1.0
  antenna_speed_m_per_s: 0.5
  start_positions_m: null
placement:
  _target_: pinch.WalkingPlacement
  users: 2
  slots: 3
  speed_m_per_s: 1.2
  x_m: null
  y_m: null
  regions: null
service:
  unicast:
    _target_: pinch.Unicast
    label: Unicast
    rate_floor: 0.0
    weights: null
scheme:
  proposed:
    _target_: pinch.Scheme
    label: Proposed
  installed:
    _target_: pinch.Installed
    label: Installed
    placement: null
    draws: 32
    seed: 0
    positions_m: null
    shares: null
solver:
  fast:
    _target_: pinch.FastSolver
    effort: 1.0
    max_iterations: 3
    patience: 2
    tolerance: 0.001
    stop_gap_db: 0.01
    restarts: 80
    compares: true
ray:
  enabled: false
  address: null
  num_cpus: null
  batch_seconds: 2.0
  ship_code: true
tracking:
  enabled: false
  uri: null
  experiment: pinch
  patience_s: 20.0
