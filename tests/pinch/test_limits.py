"""What passes the checks fits in memory, and a score that cannot be right does not pass."""

import tracemalloc

import numpy as np
import pytest

import pinch
from pinch.model import sight
from tests.reference import users


def pillars(count):
    places = np.random.default_rng(0).uniform(1, 39, (count, 2)).tolist()
    return [{"x_m": x, "y_m": y, "radius_m": 0.1} for x, y in places]


def peak_mb(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def test_many_shadows_are_worked_out_in_parts(monkeypatch):
    scenario = pinch.Scenario(waveguides=64, antennas=2, obstacles=pillars(200))
    points = pinch.UniformPlacement(100).sample(scenario)
    positions = np.random.default_rng(0).uniform(0, 40, (64, 2))
    whole = pinch.Problem(scenario, points[:5]).links(positions)
    monkeypatch.setattr(sight, "NUMBERS_AT_ONCE", 50_000)
    problem = pinch.Problem(scenario, points)
    assert peak_mb(lambda: problem.links(positions)) < 40
    assert 0 < (whole == 0).mean() < 1
    assert (problem.links(positions)[:5] == whole).all()


def test_a_large_swarm_is_judged_in_parts():
    solver = pinch.SwarmSolver(particles=20_000, generations=1, max_iterations=1)
    assert peak_mb(lambda: pinch.solve(pinch.Scenario(), users(128, 0), solver=solver)) < 150
    with pytest.raises(pinch.LimitError, match="particles"):
        pinch.solve(pinch.Scenario(32, 32), users(2, 0), solver=solver)


@pytest.mark.parametrize("service", ["broadcast", "uplink", "unicast"])
def test_published_sizes_are_allowed(service):
    quick = pinch.FastSolver(effort=0.01, max_iterations=1)
    segments = pinch.Scenario(101, 1, length_m=101, layout="segments")
    for scenario in (segments, pinch.Scenario(1, 130)):
        assert pinch.solve(scenario, [[20, 3]], solver=quick, service=service).min_rate > 10
    with pytest.raises(pinch.LimitError):
        pinch.Scenario(101, 130)


def test_the_uplink_selects_under_the_proportional_split():
    scenario = pinch.Scenario(power_split="proportional")
    solution = pinch.solve(scenario, users(2, 0), "selection", service="uplink")
    assert solution.coupling_ratios == pytest.approx(0.9)


class Boastful(pinch.Service):
    metric = pinch.Metric("merit", "merit", "")

    def value(self, system, channels, beamformer):
        return 2.0

    def bound(self, system):
        return 1.0


def test_a_score_above_its_bound_does_not_pass():
    with pytest.raises(pinch.InputError, match="above its bound"):
        pinch.solve(pinch.Scenario(), [[1, 1]], "conventional", service=Boastful())
