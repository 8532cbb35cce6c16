"""The mean over sampled draws against the model's equations."""

from types import SimpleNamespace

import numpy as np
import pytest

import pinch
from pinch.kernels.cache import load
from pinch.model.sight import sight
from pinch.solvers import starts
from tests import reference


def test_the_search_climbs_the_mean_rate_of_its_draws():
    rng, compiled = np.random.default_rng(0), load("robust")
    scenario = pinch.Scenario.preset("low_loss", antennas=2, power_dbm=10)
    problem = pinch.Problem(scenario, pinch.UniformPlacement(2).sample(scenario))
    draws = np.tile(problem.users, (30, 1, 1))
    draws[..., :2] += 0.002 * rng.normal(size=(30, 2, 2))
    errors_m = 0.0005 * rng.normal(size=(30, 4))

    def mean_nats(design):
        rates = []
        for points, error_m in zip(draws, errors_m, strict=True):
            moved = SimpleNamespace(**vars(design))
            moved.positions = design.positions + error_m.reshape(2, 2)
            rates.append(np.log1p(reference.snr(scenario, points, moved).min()))
        return np.mean(rates)

    model = compiled.model_in_sight(problem, sight(scenario, draws))
    start = starts.spread(problem, rng)
    state = compiled.state_of(problem, model, start)
    for _ in range(5):  # no trials, so only the gradient can gain
        value = compiled.search(model, state, errors_m, np.ones((30, 1)), 0, rng)
    found = compiled.design_of(problem, model, state)
    assert value + np.log(model.snr_scale) == pytest.approx(mean_nats(found), abs=1e-4)
    assert mean_nats(found) > mean_nats(start) + 0.2
    for nudge_m in np.concatenate([np.eye(4), -np.eye(4)]) * 2e-4:
        nudged = pinch.Design(
            found.positions + nudge_m.reshape(2, 2), found.power_ratios, found.beamformer
        )
        assert mean_nats(nudged) < mean_nats(found) + 0.005
