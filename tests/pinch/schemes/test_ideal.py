import numpy as np

import pinch


def test_ideal_is_no_upper_bound_where_loss_quietens_an_antenna_that_is_out_of_phase():
    stuck = {"length_m": 4, "min_spacing_m": 4, "power_split": "proportional"}
    scenario = pinch.Scenario(1, 2, attenuation_db_per_m=5, **stuck)
    points = [[x, 20] for x in np.linspace(1, 3, 30)]  # some are where the two antennas cancel
    ideal = pinch.solve(scenario, points, "ideal")
    assert pinch.solve(scenario, points).min_snr_db > ideal.min_snr_db + 3
