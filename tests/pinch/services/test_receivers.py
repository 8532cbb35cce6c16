"""The uplink's order of decoding, against trying every order."""

from itertools import permutations

import numpy as np
import pytest

import pinch
from pinch.services import receivers


def rates_in_order(signals, order):
    """Each user against the covariance of the noise and of all who are decoded after it."""
    rates = np.zeros(len(signals))
    for turn, k in enumerate(order):
        later = signals[list(order[turn + 1 :])]
        covariance = np.eye(signals.shape[1]) + later.T @ later.conj()
        rates[k] = np.log2(1 + (signals[k].conj() @ np.linalg.solve(covariance, signals[k])).real)
    return rates


@pytest.mark.parametrize("chains", [1, 2])
@pytest.mark.parametrize(("has_floors", "has_weights"), [(1, 0), (0, 1), (1, 1)])
def test_no_order_is_better(chains, has_floors, has_weights):
    rng, feasible = np.random.default_rng(0), 0
    for _ in range(40):
        signals = rng.normal(size=(4, 2 * chains)).view(complex) * 10 ** rng.uniform(0, 2, (4, 1))
        floors, weights = (
            has_floors * rng.uniform(0, 2 * chains, 4),
            1 + has_weights * rng.random(4),
        )
        every = np.array([rates_in_order(signals, order) for order in permutations(range(4))])
        met = every[(every >= floors).all(axis=1)]
        order = receivers.best_order(signals, floors, weights)
        found = np.log2(1 + receivers.cancelling_sinr(signals, order))
        assert found == pytest.approx(rates_in_order(signals, tuple(order)))
        assert (found >= floors).all() == bool(len(met))
        if len(met):
            feasible += 1
            assert found @ weights == pytest.approx((met @ weights).max())
    assert feasible >= 10


@pytest.mark.parametrize("rows", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_the_order_of_the_rows_does_not_matter(rows):
    """The value comes from trying every place with every order."""
    scenario = pinch.Scenario(1, 1, 60, 20, attenuation_db_per_m=0, power_dbm=10)
    points = np.array([[30.71, 19.01], [8.65, 18.97], [18.71, 8.47]])[list(rows)]
    found = pinch.solve(scenario, points, service=pinch.Uplink(objective="sum_rate", rate_floor=1))
    assert found.score == pytest.approx(9.4721, abs=2e-3)
    signals = pinch.Problem(scenario, points).channels(found) * scenario.power_w**0.5
    assert found.rates == pytest.approx(rates_in_order(signals, tuple(found.decoding_order)))
