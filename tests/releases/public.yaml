# The public interface: each export, with the members that it adds to those of its base classes.
# A release pins these names and no others. Add one only together with its place in the manual.
pinch:
  Array: centre_m
  BlockDescent: >-
    max_iterations tolerance patience beamformer_block power_block position_block
    first_design improve_beamformer improve_power improve_positions is_good_enough
  Broadcast: snr
  Channel: paths
  Choice: options size
  ClusteredPlacement: users clusters spread_m x_m y_m regions
  Conventional:
  Dedicated:
  Design: positions power_ratios beamformer variables with_beamformer
  DigitalArray:
  Distributed: antennas
  Draw: users gains antenna_errors_m obstacles channel
  ElementwiseSolver: start points_per_wavelength
  Evaluations: reasons score feasible allowed snr rates beamformer variables
  FastSolver: effort stop_gap_db restarts compares
  FilePlacement: path origin columns sheet decimal transpose header order
  GivenPlacement: points
  Harvesting: harvesters harvester efficiency saturation_uw steepness_per_uw threshold_uw
  HybridArray:
  Ideal:
  InfeasibleDesignError:
  InputError:
  Installed: placement draws seed positions_m shares designed
  LimitError:
  LineOfSight:
  LinePlacement: users start_m end_m
  Metric: column name unit lower_is_better sign
  Multigroup: groups
  Naive:
  NoBeamforming:
  Noma: snr
  PaperSolver:
  Placement: draw sample check describe fingerprint groups realizations roles with_roles
  Port: at_m effective_index toward listens
  Problem: >-
    scenario users service roles fixed_positions fixed_beamformer wiring bound
    design value violations snr min_snr channels has_role track
  RateService: >-
    objective rate_floor weights within_capacity user_rates stream_of power_w rates sum_rate
  RateSplitting:
  Robust: error_m draws averages
  Run: rng trace steps memory record inaccurate_solves failed_solves
  Scenario: >-
    waveguides antennas length_m width_m height_m carrier_hz effective_index permittivity
    loss_tangent power_dbm noise_dbm min_spacing_m waveguide_y_m attenuation_db_per_m power_split
    coupling_ratio site_pitch_m sites_m position_error_m layout waveguide_x_m feed user_height_m
    obstacles blockage_db user_error_m blockage_per_m rician_k_db adaptive_beamformer channel
    channel_on_arrays reflections ceiling_m bandwidth_hz circuit_power_dbm free_count disturbance
    preset changed paths wavelength_m spacing_m power_w noise_w feed_y_m has_sites
    is_line_of_sight attenuation_per_m slot_s antenna_speed_m_per_s start_positions_m ports
    points_m
  Scheme: label version as_of problem searches finish
  Secrecy: eavesdroppers artificial_noise
  Selection:
  Sensing: targets illumination_dbm own_beams
  Service: >-
    version batched adds_minima full_power needs roles value terms constraints has_constraints
    variables streams score precoder starts_from bound measure check time_slots probes
  Single:
  Solution: >-
    scenario users service roles feasible score rate_bound rates rates_at min_rate sum_rate streams
    snr min_snr_db snr_bound gap_db trace iterations steps step_scores coupling_ratios slots
    power_shares decoding_order plot snr_at disturbed min_snr_under_error risk measured
    animate is_over_time
  SolutionOverTime:
  Solver: version solve check check_service as_of refuse
  Step: iteration block min_snr value
  SwarmSolver: start particles generations inertia attraction
  Tdma: moving optimizes snr
  Track: users_m
  TrackFile: path slots users step_s ticks_per_s shift_m columns sheet decimal
  Unicast: snr
  UniformPlacement: users x_m y_m regions
  Uplink: snr power_control several_antennas receiver
  Variable: low high size adds_up shape
  WalkingPlacement: users slots speed_m_per_s x_m y_m regions
  Waveguide: start_m end_m ports length_m
  Wiring: chain selects nulls dedicated
  ZeroForcing:
  check_solvable:
  compile_kernels:
  evaluate:
  evaluate_many:
  highest_snr:
  is_feasible:
  kernel_cache:
  measure_names:
  read_table:
  solve:
  violations:
experiments:
  Results: rows summary plot solution designs replay check
  load_results:
  load_solution:
  load_summary:
  plot_solution:
  run:
