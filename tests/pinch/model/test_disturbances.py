"""Disturbances against closed forms, and their pairing across schemes."""

import numpy as np
import pytest
from scipy import stats

import pinch
from tests.reference import db, users


def test_a_user_error_moves_the_user_in_x_and_y():
    """Right below one antenna, 1 / snr is in proportion to d^2 + s^2 chi-squared."""
    solution = pinch.solve(pinch.Scenario(1, 1, loss_tangent=0, user_error_m=2), [[20, 20]])
    squared = 9 * (solution.snr[0] / solution.disturbed(3000).snr[:, 0] - 1)
    assert stats.kstest(squared / 4, stats.chi2(2).cdf).pvalue > 0.01


def test_fading_is_rician_and_keeps_the_mean_power():
    solution = pinch.solve(pinch.Scenario(1, 1, rician_k_db=6), [[5, 5]])
    k, power = 10**0.6, solution.disturbed(3000).snr[:, 0] / solution.snr[0]
    assert stats.kstest(2 * (k + 1) * power, stats.ncx2(2, 2 * k).cdf).pvalue > 0.01


def test_blockage_is_one_draw_for_a_waveguide_and_one_for_a_whole_array():
    scenario = pinch.Scenario(2, 3, loss_tangent=0, blockage_per_m=0.05)
    clear = np.exp(-0.05 * np.hypot(10, 3))
    pinching = pinch.solve(scenario, [[20, 20]]).disturbed(20_000).snr
    assert (pinching == 0).mean() == pytest.approx((1 - clear) ** 2, abs=0.01)
    array = pinch.solve(scenario, [[20, 30]], "digital_array").disturbed(20_000).snr
    assert (array == 0).mean() == pytest.approx(1 - clear, abs=0.01)
    assert (array[pinching == 0] == 0).mean() > 0.99
    dimmed = pinch.solve(scenario.changed(blockage_db=20), [[20, 30]], "array").disturbed().snr
    assert db(dimmed.max() / dimmed.min()) == pytest.approx(20)


def test_schemes_meet_the_same_users():
    scenario = pinch.Scenario(1, 1, loss_tangent=0, user_error_m=1)
    found = [
        pinch.solve(scenario, [[20, 20]], s).disturbed(50, (3, 4)).snr
        for s in ("proposed", "array")
    ]
    np.testing.assert_allclose(*found, rtol=1e-4)


def test_an_adaptive_beamformer_is_the_best_for_each_draw():
    scenario = pinch.Scenario(user_error_m=0.1, rician_k_db=10, adaptive_beamformer=True)
    solution = pinch.solve(scenario, users(4, 0))
    drawn = pinch.model.disturbances.Disturbances(scenario, solution.users, 0)
    angle, phase = np.meshgrid(np.linspace(0, np.pi / 2, 150), np.linspace(0, 2 * np.pi, 300))
    w = np.array([np.cos(angle).ravel(), (np.sin(angle) * np.exp(1j * phase)).ravel()])
    channels = next(drawn.ensembles(solution, 40)).channels
    best = [(np.abs(h.conj() @ w) ** 2).min(axis=0).max() for h in channels]
    gains_db = db(solution.disturbed(40).snr.min(axis=1) / best)
    assert -0.001 < gains_db.min() < gains_db.max() < 0.1


@pytest.mark.parametrize(
    ("scheme", "adapts"), [("hybrid_array", True), ("selection", True), ("no_beamforming", False)]
)
def test_a_beamformer_adapts_within_its_schemes_rules(scheme, adapts):
    scenario = pinch.Scenario(rician_k_db=0)
    held, adaptive = (
        pinch.solve(scenario.changed(adaptive_beamformer=flag), users(3, 1), scheme)
        .disturbed(30)
        .snr.min(axis=1)
        for flag in (False, True)
    )
    assert (adaptive >= held * 0.999).all()
    assert (adaptive > 1.01 * held).any() == adapts
    free = {"hybrid_array": "digital_array"}.get(scheme)
    if free:
        digital = pinch.solve(scenario.changed(adaptive_beamformer=True), users(3, 1), free)
        assert (digital.disturbed(30).snr.min(axis=1) > adaptive).all()
