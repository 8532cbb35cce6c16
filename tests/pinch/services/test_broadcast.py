"""The bound against convex programs and closed forms."""

import cvxpy as cp
import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import db, gains, users


@pytest.mark.parametrize("seed", range(6))
def test_conventional_against_brute_force_and_its_bound_against_the_relaxation(seed):
    scenario, points = pinch.Scenario(), users(5, seed)
    beta = np.hstack([reference.channel(scenario, points, n, [0]) for n in range(2)])
    angle, phase = np.meshgrid(np.linspace(0, np.pi / 2, 200), np.linspace(0, 2 * np.pi, 400))
    w = np.array([np.cos(angle).ravel(), (np.sin(angle) * np.exp(1j * phase)).ravel()])
    best = (np.abs(beta.conj() @ w) ** 2).min(axis=0).max()
    lifted, t = cp.Variable((2, 2), hermitian=True), cp.Variable()
    served = [cp.real(b.conj() @ lifted @ b) / best >= t for b in beta]
    cp.Problem(cp.Maximize(t), [lifted >> 0, cp.real(cp.trace(lifted)) <= 1, *served]).solve(
        cp.CLARABEL
    )
    solution = pinch.solve(scenario, points, "conventional")
    assert db(solution.snr.min() / best) > -0.001
    assert -1e-5 < db(solution.snr_bound / (t.value * best)) < 0.1


@pytest.mark.parametrize("material", ["ptfe", "low_loss"])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_about_the_best_of_its_family(material, seed):
    scenario, points = pinch.Scenario.preset(material, antennas=1), users(5, seed)
    amplitudes = [
        np.abs(gains(scenario, points, n, np.linspace(0, 40, 801))) / 30 for n in range(2)
    ]
    mu = cp.Variable(5, nonneg=True)
    peaks = sum(cp.square(cp.pos(cp.max(mu @ a))) for a in amplitudes)
    best = 900 * cp.Problem(cp.Minimize(peaks), [cp.sum(mu) == 1]).solve(cp.CLARABEL)
    assert -1e-5 < db(pinch.Problem(scenario, points).bound.envelope_snr / best) < 0.04


@pytest.mark.parametrize("spacing_m", [0.107, 2.0, 13.0])
def test_the_bound_counts_the_minimum_spacing(spacing_m):
    """One user far from the waveguide: the best places are 0, gamma and 2 gamma."""
    scenario, user = pinch.Scenario(waveguides=1, min_spacing_m=spacing_m), [[10, 0]]
    best = (np.abs(gains(scenario, user, 0, spacing_m * np.arange(3))) ** 2).sum()
    solution = pinch.solve(scenario, user)
    assert 0 <= db(solution.snr_bound / best) < 0.001
    assert solution.gap_db < 0.03


@pytest.mark.parametrize("fields", [{}, {"power_split": "proportional"}, {"site_pitch_m": 0.1}])
@pytest.mark.parametrize("scheme", ["proposed", "no_beamforming"])
@pytest.mark.parametrize("seed", range(4))
def test_branching_ends_at_the_best_amplitudes_of_one_antenna_each(fields, scheme, seed):
    scenario, points = pinch.Scenario.preset("low_loss", antennas=1, **fields), users(5, seed)
    a, b = (np.abs(gains(scenario, points, n, np.linspace(0, 40, 401))) for n in range(2))
    turns = np.linspace(0, np.pi / 2, 91) if scheme == "proposed" else [np.pi / 4]
    best = max(
        (np.cos(t) * a[:, :, None] + np.sin(t) * b[:, None]).min(axis=0).max() for t in turns
    )
    share = 0.9 if "power_split" in fields else 1
    assert 0 <= db(pinch.solve(scenario, points, scheme).snr_bound / (share * best**2)) < 0.15
