"""Fixed antennas, NOMA and constraints over a band, against sums written out here."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import pinch
from tests.reference import users

LIGHT = 299_792_458
WIDE = pinch.Scenario.preset("low_loss", bandwidth_hz=4e8)


def channels_over_band(found, guided=True):
    """beta / sigma at 4,000 frequencies, (F, K, N), in the line of sight."""
    scenario, x = found.scenario, found.positions
    along = x - found.users[:, 0, None, None]
    across = scenario.feed_y_m[:, None] - found.users[:, 1, None, None]
    length = np.sqrt(along**2 + across**2 + scenario.height_m**2)
    offsets = ((np.arange(4000) + 0.5) / 4000 - 0.5)[:, None, None, None] * scenario.bandwidth_hz
    inside = scenario.effective_index * x * (scenario.carrier_hz + offsets * guided)
    turns = (length * (scenario.carrier_hz + offsets) + inside) / LIGHT
    links = scenario.wavelength_m / (4 * np.pi * length) * np.exp(-2j * np.pi * turns)
    return (links * np.sqrt(found.power_ratios / scenario.noise_w[0])).sum(axis=-1)


def test_distributed_antennas_have_the_delays_of_free_space_alone():
    found = pinch.solve(
        WIDE.changed(bandwidth_hz=1e6), users(2, 0), "distributed", service="unicast"
    )
    powers = np.abs(channels_over_band(found, guided=False).conj() @ found.beamformer) ** 2
    wanted = np.einsum("fkk->fk", powers)
    rates = np.log2(1 + wanted / (1 + powers.sum(axis=-1) - wanted)).mean(axis=0)
    assert found.rates == pytest.approx(rates, abs=0.02)


@pytest.mark.parametrize(
    "scheme", ["distributed", "array", "hybrid_array", "digital_array", "conventional"]
)
def test_no_fixed_antenna_depends_on_the_waveguides_index(scheme):
    scores = [
        pinch.solve(
            WIDE.changed(effective_index=index), users(2, 0), scheme, service="unicast"
        ).score
        for index in (1.01, 3)
    ]
    assert scores[0] == pytest.approx(scores[1], abs=0.02)


@pytest.mark.parametrize("service", [pinch.Noma(), pinch.Noma(2, objective="least_power")])
def test_nomas_shares_are_those_that_were_scored(service):
    found = pinch.solve(WIDE, users(3, 1), service=service)
    gains = np.abs(channels_over_band(found).conj() @ found.beamformer) ** 2
    order, shares = found.decoding_order, found.power_shares
    for turn, k in enumerate(order):
        weakest = gains[:, order[turn:]].min(axis=1)
        sinr = weakest * shares[k] / (1 + weakest * shares[order[turn + 1 :]].sum())
        assert found.rates[k] == pytest.approx(np.log2(1 + sinr).mean(), abs=0.02)
    assert pinch.evaluate(WIDE, found.users, found, service=service).score == pytest.approx(
        found.score
    )


def test_the_least_power_for_a_band_is_that_of_the_best_beam_near_it():
    service = pinch.Broadcast(objective="least_power", rate_floor=4)
    found = pinch.solve(WIDE, users(1, 3), service=service)
    channels = channels_over_band(found)[:, 0]

    def needed_dbm(angle):
        """With the found phases, and the power divided between the waveguides by this angle."""
        beam = np.exp(1j * np.angle(found.beamformer)) * [np.cos(angle), np.sin(angle)]
        gains = np.abs(channels.conj() @ beam) ** 2
        return brentq(lambda dbm: np.log2(1 + gains * 10 ** (dbm / 10 - 3)).mean() - 4, -60, 60)

    assert found.score == pytest.approx(
        minimize_scalar(needed_dbm, bounds=(0, np.pi / 2)).fun, abs=0.1
    )
    assert found.min_rate == pytest.approx(4, abs=0.005)


@pytest.mark.parametrize("service", ["broadcast", "tdma", "noma", pinch.Unicast(rate_floor=0.1)])
def test_many_designs_over_a_band_score_as_each_does_alone(service):
    found = [pinch.solve(WIDE, users(2, index), service=service) for index in range(3)]
    names = "users", "positions", "power_ratios", "beamformer"
    arrays = ([getattr(one, name) for one in found] for name in names)
    many = pinch.evaluate_many(WIDE, *arrays, service=service)
    assert many.score == pytest.approx([one.score for one in found], rel=1e-9)
