"""Many designs at once, against `evaluate` on each."""

import numpy as np
import pytest

import pinch
from tests import reference
from tests.pinch import own_services as own
from tests.reference import users

ROOM = pinch.Scenario.preset("low_loss", antennas=2)
QUICK = pinch.FastSolver(effort=0.05, max_iterations=1, restarts=0, compares=False)
NAMES = "users", "positions", "power_ratios", "beamformer"
CASES = [
    ("broadcast", "proposed", {"obstacles": reference.obstacles(1, 3), "reflections": "brick"}),
    ("broadcast", "no_beamforming", {"power_split": "equal", "site_pitch_m": 2}),
    ("broadcast", "hybrid_array", {}),
    ("broadcast", "proposed", {"bandwidth_hz": 1e6}),
    ("unicast", "zero_forcing", {}),
    (pinch.Unicast(objective="least_power", rate_floor=3), "proposed", {}),
    ("noma", "selection", {}),
    ("uplink", "proposed", {}),
    (pinch.Tdma(optimizes="slots"), "proposed", {}),
    (pinch.Tdma(moving=False), "proposed", {}),
    ("rate_splitting", "proposed", {}),
    ("secrecy", "proposed", {}),
    (own.Located(), "proposed", {}),
]


@pytest.mark.parametrize(("service", "scheme", "fields"), CASES)
def test_it_agrees_with_evaluate_and_finds_the_beamformer(service, scheme, fields):
    scenario = ROOM.changed(user_height_m=1.0, **fields)
    found = [pinch.solve(scenario, users(2, i), scheme, QUICK, service=service) for i in range(3)]
    arrays = [np.array([getattr(one, name) for one in found]) for name in NAMES]
    variables = {name: [one.variables[name] for one in found] for name in found[0].variables}
    given = pinch.evaluate_many(scenario, *arrays, scheme, service=service, variables=variables)
    assert given.feasible.all()
    assert given.score == pytest.approx([one.score for one in found])
    assert given.rates == pytest.approx(np.array([one.rates for one in found]))
    best = pinch.evaluate_many(scenario, *arrays[:3], scheme=scheme, service=service)
    assert best.feasible.all()
    assert best.score == pytest.approx(given.score, abs=0.02)
    arrays[1][1] += 50
    arrays[3][2] *= 1e3
    broken = pinch.evaluate_many(scenario, *arrays, scheme, service=service, variables=variables)
    assert broken.feasible.tolist() == [True, False, False]


def test_each_fault_marks_its_design_alone():
    x, p, w = np.tile([1.0, 2.0], (7, 2, 1)), np.full((7, 2, 2), 0.4), np.full((7, 2), 0.7)
    x[1, 0], x[2, 1, 1], x[3, 0, 0], p[4, 1], p[5, 0, 0], w[6, 0] = (
        [2, 1],
        1.001,
        np.nan,
        0.5,
        -1,
        np.inf,
    )
    judged = pinch.evaluate_many(ROOM, users(3, 0), x, p, w)
    assert judged.allowed.tolist() == [True] + [False] * 6
    assert np.isnan(judged.score[1:]).all()
    design = pinch.Design(x[0], p[0], w[0])
    assert judged.snr[0] == pytest.approx(reference.snr(ROOM, users(3, 0), design))
    missed = pinch.evaluate_many(
        ROOM, users(3, 0), x[0], p[0], w[0], service=pinch.Broadcast(rate_floor=30)
    )
    assert (missed.allowed[0], missed.feasible[0]) == (True, False)
    assert missed.snr[0] == pytest.approx(judged.snr[0])


def test_arrays_that_do_not_fit_are_refused():
    with pytest.raises(pinch.InputError, match=r"positions must have the shape \(4, 2, 2\)"):
        pinch.evaluate_many(ROOM, np.ones((4, 3, 2)), np.ones((5, 2, 2)))
    with pytest.raises(pinch.InputError, match=r"users\[1, 0\] = .* is not in the area"):
        pinch.evaluate_many(ROOM, [[[1, 1]], [[99, 1]]], np.ones((2, 2)))
