"""The robust scheme, judged on draws that it has not seen."""

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, users


def judged_db(scenario, points, scheme):
    return db(1 + pinch.solve(scenario, points, scheme).disturbed(500, 9).snr.min(axis=1)).mean()


def test_it_wins_back_most_of_what_users_ten_centimetres_off_cost():
    scenario = pinch.Scenario.preset("low_loss", user_error_m=0.1)
    robust, proposed = (
        np.mean([judged_db(scenario, users(5, i), s) for i in range(8)])
        for s in ("robust", "proposed")
    )
    assert robust > 36.4
    assert robust > proposed + 7


@pytest.mark.parametrize(
    "fields",
    [
        {"user_error_m": 0.003},
        {"user_error_m": 1, "obstacles": reference.obstacles(6, 1)},
        {"position_error_m": 0.02},
        {"blockage_per_m": 0.03},
        {"rician_k_db": 3, "power_split": "equal"},
        {"user_error_m": 0.1, "adaptive_beamformer": True},
    ],
)
def test_it_is_not_clearly_below_proposed_or_single(fields):
    scenario = pinch.Scenario.preset("low_loss", **fields)
    points = pinch.UniformPlacement(4).sample(scenario)
    robust, *others = (judged_db(scenario, points, s) for s in ("robust", "proposed", "single"))
    assert robust > max(others) - 0.3
