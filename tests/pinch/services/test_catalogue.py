"""Rate splitting, secrecy, sensing, wireless power and the free count."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh

import pinch
from tests import reference
from tests.reference import users

LONE = pinch.Scenario.preset("low_loss", waveguides=1, antennas=1)
LOW_LOSS = pinch.Scenario.preset("low_loss", antennas=2)


def along(points):
    """Each receiver's SNR at 1 W, from every place of a lone antenna."""
    return np.abs(reference.gains(LONE, points, 0, np.linspace(0, 40, 40001))) ** 2


def channels(found):
    return reference.beta(found.scenario, found.users, found.positions, found.power_ratios)


@pytest.mark.parametrize("count", [2, 4])
def test_rate_splitting_is_never_below_unicast_or_a_shared_broadcast(count):
    found, unicast, broadcast = (
        pinch.solve(LOW_LOSS, users(count, 3), service=name)
        for name in ("rate_splitting", "unicast", "broadcast")
    )
    assert found.score >= max(unicast.score - 1e-9, broadcast.score / count)
    power = np.abs(channels(found).conj() @ found.beamformer) ** 2
    private, own = 1 + power[:, :-1].sum(axis=1), power.diagonal()
    common = np.log2(1 + power[:, -1] / private).min()
    rates = np.log2(private / (private - own)) + found.variables["common_shares"] * common
    assert found.rates == pytest.approx(rates)


def test_secrecy_on_one_antenna_against_brute_force():
    points = [[8, 18], [14, 24], [30, 21], [9, 38]]
    rates = np.log2(1 + along(points))
    best = (rates[:2].min(axis=0) - rates[2:].max(axis=0)).max()
    assert pinch.solve(LONE, points, service=pinch.Secrecy(2)).score == pytest.approx(
        best, abs=1e-3
    )
    assert pinch.solve(LONE, [[9, 38], [9, 20]], service="secrecy").score == 0


def test_the_secret_beam_is_a_generalized_eigenvector_and_noise_never_hurts():
    found = pinch.solve(LOW_LOSS, users(2, 1), "digital_array", service="secrecy")
    user, spy = (np.eye(4) + np.outer(row, row.conj()) for row in channels(found))
    assert found.score == pytest.approx(np.log2(eigh(user, spy)[0][-1]), abs=2e-3)
    plain, noisy = (
        pinch.solve(LOW_LOSS, users(4, 5), "conventional", service=pinch.Secrecy(3, noise))
        for noise in (False, True)
    )
    assert noisy.score > plain.score + 0.1


def test_sensing_on_one_antenna_against_brute_force_and_unicast():
    points = [[8, 18], [30, 25]]
    user, target = along(points)
    best = np.log2(1 + user[10 * np.log10(target) - 90 >= -55].max())
    found, free, dark = (
        pinch.solve(LONE, points, service=pinch.Sensing(illumination_dbm=level))
        for level in (-55, -90, -30)
    )
    assert found.score == pytest.approx(best, abs=2e-3)
    assert found.roles == ("user", "target")
    assert free.score >= pinch.solve(LONE, points[:1], service="unicast").score - 1e-9 > best + 1
    assert not dark.feasible


@pytest.mark.parametrize("harvester", ["linear", "logistic"])
def test_harvesting_on_one_antenna_against_brute_force(harvester):
    points = [[5, 18], [30, 22], [33, 19]]
    snr = along(points)
    uw = 1e-6 * snr[1:, np.log2(1 + snr[0]) >= 10.3]
    logistic = lambda p: 1 / (1 + np.exp(-200 * (p - 0.02)))  # noqa: E731
    kept = (
        0.5 * uw
        if harvester == "linear"
        else 0.1 * (logistic(uw) - logistic(0)) / (1 - logistic(0))
    )
    service = pinch.Harvesting(2, harvester, 0.5, 0.1, 200, 0.02, rate_floor=10.3)
    found = pinch.solve(LONE, points, service=service)
    assert found.score == pytest.approx(kept.sum(axis=0).max(), rel=3e-3)
    assert found.rates == pytest.approx([10.3], abs=2e-3)
    assert found.score < found.rate_bound


def test_a_lone_harvester_gets_the_matched_filter():
    found = pinch.solve(LOW_LOSS, [[20, 5]], service="harvesting")
    assert found.score == pytest.approx(0.5e-6 * (np.abs(channels(found)) ** 2).sum(), rel=1e-5)
    assert found.score == pytest.approx(0.5e-6 * pinch.solve(LOW_LOSS, [[20, 5]]).snr[0], rel=0.01)
    assert "Harvester" in [text.get_text() for text in found.plot().legends[0].get_texts()]


@pytest.mark.parametrize(("antennas", "seed"), list(product([4, 9], range(3))))
def test_a_free_count_against_every_subset_of_the_sites(antennas, seed):
    fields = {"power_split": "equal", "site_pitch_m": 5, "free_count": True}
    scenario, points = LONE.changed(antennas=antennas, **fields), users(3, seed)
    x, is_on = np.arange(9) * 5.0, np.array(list(product([0, 1], repeat=9))[1:])
    is_on = is_on[is_on.sum(axis=1) <= antennas]
    signals = is_on @ reference.channel(scenario, points, 0, x).T
    snr = (np.abs(signals) ** 2).min(axis=1) / (is_on @ np.exp(2 * reference.alpha(scenario) * x))
    found = pinch.solve(scenario, points)
    assert found.snr.min() == pytest.approx(snr.max(), rel=1e-6)
    is_full = bool(found.power_ratios.all())
    assert pinch.is_feasible(scenario.changed(free_count=False), found) == is_full
