"""The array baselines against closed forms, brute force and the semidefinite relaxation."""

import cvxpy as cp
import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, users

WAVELENGTH = reference.C / 28e9


def element_channels(points, count, centre=(20, 20)):
    y = centre[1] + (np.arange(count) - (count - 1) / 2) * WAVELENGTH / 2
    r = np.sqrt((points[:, :1] - centre[0]) ** 2 + (points[:, 1:] - y) ** 2 + 9)
    return WAVELENGTH / (4 * np.pi * r) * np.exp(-2j * np.pi * r / WAVELENGTH) / 1e-6


@pytest.mark.parametrize(
    ("kind", "count"), [(pinch.Array, 2), (pinch.HybridArray, 6), (pinch.DigitalArray, 6)]
)
def test_one_user_gets_the_whole_array_gain(kind, count):
    point = np.array([[30.0, 7.0]])
    solution = pinch.solve(pinch.Scenario(), point, kind(centre_m=[10, 12]))
    best = (np.abs(element_channels(point, count, (10, 12))) ** 2).sum()
    assert solution.snr[0] == pytest.approx(best, rel=1e-5)
    assert solution.gap_db < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_phase_shifters_against_brute_force(seed):
    points = users(4, seed)
    solution = pinch.solve(pinch.Scenario(1, 3), points, "hybrid_array")
    turns = np.exp(2j * np.pi * np.arange(300) / 300)
    w = np.array([np.ones(300**2), np.repeat(turns, 300), np.tile(turns, 300)]) / np.sqrt(3)
    best = (np.abs(element_channels(points, 3).conj() @ w) ** 2).min(axis=0).max()
    np.testing.assert_allclose(np.abs(solution.beamformer) ** 2, 1 / 3)
    assert -0.001 < db(solution.snr.min() / best) < 0.15


@pytest.mark.parametrize(("scheme", "chain"), [("hybrid_array", 3), ("digital_array", 1)])
@pytest.mark.parametrize("seed", range(5))
def test_the_bound_is_the_relaxations(scheme, chain, seed):
    points = users(5, seed)
    solution = pinch.solve(pinch.Scenario(), points, scheme)
    lifted, t = cp.Variable((6, 6), hermitian=True), cp.Variable()
    rules = [
        cp.real(h.conj() @ lifted @ h) / solution.snr.min() >= t
        for h in element_channels(points, 6)
    ]
    rules += [lifted[i, i] == lifted[i - 1, i - 1] for i in range(6) if i % chain]
    cp.Problem(cp.Maximize(t), [lifted >> 0, cp.real(cp.trace(lifted)) <= 1, *rules]).solve(
        cp.CLARABEL
    )
    assert -1e-4 < solution.gap_db - db(t.value) < 0.1
    assert db(t.value) < 0.5


def test_an_array_that_does_not_fit_is_refused():
    with pytest.raises(pinch.InputError, match="centre_m"):
        pinch.solve(pinch.Scenario(), [[1, 1]], pinch.Array(centre_m=[20, 0]))
    assert len(pinch.solve(pinch.Scenario(10, 8), [[1, 1]], "digital_array").beamformer) == 80
