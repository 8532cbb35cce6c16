"""Services of one's own, on the two examples."""

import numpy as np
import pytest

import pinch
from examples.harvesting import Harvesting
from examples.secrecy import Secrecy
from tests import reference
from tests.reference import db, users


class Weakest(pinch.Service):
    """Broadcast again, with nothing but its value."""

    metric = pinch.Metric("weakest_db", "weakest SNR", "dB")

    def value(self, system, channels, beamformer):
        return db((np.abs(channels.conj() @ beamformer) ** 2).min())


@pytest.mark.parametrize(
    "fields", [{}, {"loss_tangent": 2.1225e-5}, {"site_pitch_m": 1, "power_split": "equal"}]
)
def test_a_value_alone_gets_near_the_compiled_search(fields):
    scenario, points = pinch.Scenario(**fields), users(3, 0)
    own = pinch.solve(scenario, points, service=Weakest())
    assert own.score > pinch.solve(scenario, points).min_snr_db - 0.1
    assert np.isnan(own.rate_bound)
    assert "no design exceeds" not in repr(own)


def test_one_harvester_gets_what_broadcast_would_deliver():
    scenario = pinch.Scenario.preset("low_loss")
    solution = pinch.solve(scenario, [[25, 12]], service=Harvesting())
    best_uw = 1e6 * 0.5 * 1e-12 * pinch.solve(scenario, [[25, 12]]).snr_bound
    assert 0.99 * best_uw < solution.score < best_uw < solution.rate_bound


@pytest.mark.parametrize("scheme", ["proposed", "no_beamforming", "selection", "hybrid_array"])
def test_the_eavesdropper_is_nulled_at_little_cost(scheme):
    scenario, points = pinch.Scenario.preset("low_loss"), [[25, 12], [14, 27]]
    alone = pinch.solve(scenario, points[:1], scheme).min_rate
    assert (
        alone - 1.5 < pinch.solve(scenario, points, scheme, service=Secrecy()).score < alone + 0.05
    )


def test_a_null_that_ignores_the_loss_leaks():
    scenario, points = pinch.Scenario.preset("low_loss"), np.array([[25, 12], [14, 27]])
    ideal, naive = (pinch.solve(scenario, points, s, service=Secrecy()) for s in ("ideal", "naive"))
    listener, spy = np.log2(1 + reference.snr(scenario, points, naive))
    np.testing.assert_array_equal(naive.positions, ideal.positions)
    assert naive.score == pytest.approx(listener - spy)
    assert np.log2(1 + ideal.snr[1]) < 0.1 < 3 < spy
