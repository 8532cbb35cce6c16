"""What passes the checks fits in memory, and a score that cannot be right does not pass."""

import tracemalloc

import numpy as np
import pytest

import pinch
from examples.scatterers import Scatterers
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


class ManyVariables(pinch.Service):
    metric, batched = pinch.Metric("merit", "merit", "dB"), True

    def variables(self, system):
        return {"levels": pinch.Variable(0, 1, 6000)}

    def value(self, system, channels, beamformer, levels):
        return np.abs(channels[..., 0, 0]) - levels.mean(axis=-1)


@pytest.mark.parametrize(
    ("fields", "service", "message"),
    [
        ({"length_m": 1000, "reflections": "concrete", "bandwidth_hz": 7e9}, "broadcast", "ripple"),
        ({}, ManyVariables(), "6,000 variables"),
    ],
)
def test_the_check_finds_the_limits_that_a_solve_would(fields, service, message):
    scenario = pinch.Scenario.preset("low_loss", user_height_m=1.2, **fields)
    for call in (pinch.check_solvable, pinch.solve):
        with pytest.raises(pinch.LimitError, match=message):
            call(scenario, [[5, 20], [24, 1]], "proposed", "fast", service=service)


def test_many_paths_are_judged_in_parts():
    places = np.random.default_rng(0).random((500, 3)) * [40, 40, 2.5]
    channel = Scatterers(tuple(map(tuple, places)), 0.1)
    scenario = pinch.Scenario(position_error_m=1e-3, channel=channel, user_height_m=1.2)
    points = pinch.UniformPlacement().sample(scenario)
    found = pinch.evaluate(scenario, points, pinch.solve(pinch.Scenario(), points))
    tracemalloc.start()
    found.disturbed(600)
    found.snr_at(np.full((3000, 2), 7.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # all 600 draws at once take 700 MB


def test_glass_is_known_at_300_ghz_and_not_between_its_ranges():
    paths = pinch.Scenario(carrier_hz=300e9, reflections="glass").paths([1, 1, 3], [1, 1, 1])
    eta = 5.79 - 0.0004j * 300**1.658 / (2 * np.pi * 300e9 * 8.8541878128e-12)
    floor = paths[0][5] * paths[1][5] / (paths[0][0] * paths[1][0])
    assert abs(floor) == pytest.approx(abs((eta**0.5 - 1) / (eta**0.5 + 1)))
    with pytest.raises(pinch.InputError, match="and from 220 to 450 GHz"):
        pinch.Scenario(carrier_hz=150e9, reflections="glass")
