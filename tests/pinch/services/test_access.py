"""TDMA, NOMA and the uplink against exhaustive searches and their definitions."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import pinch
from experiments.studies.validate import UPLINK_USERS
from tests import reference
from tests.reference import gains, users

ALONG = {
    "moving": (pinch.Tdma(), None),
    "held": (pinch.Tdma(moving=False), lambda g, name: np.log2(1 + g) / len(g)),
    "noma": (pinch.Noma(rate_floor=0.5), lambda g, name: reference.noma_rates(g, name, 0.5)),
    "uplink": (
        pinch.Uplink(),
        lambda g, name: np.array([reference.uplink_objective(g[:, None] ** 0.5, name)]),
    ),
}


@pytest.mark.parametrize("kind", ALONG)
@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
@pytest.mark.parametrize("seed", range(4))
def test_one_antenna_against_a_search_along_the_waveguide(kind, objective, seed):
    scenario, points = (
        pinch.Scenario.preset("low_loss", waveguides=1, antennas=1, power_dbm=10),
        users(4, seed),
    )
    (service, rates), pool = ALONG[kind], min if objective == "min_rate" else sum
    g = 0.01 * np.abs(gains(scenario, points, 0, np.linspace(0, 40, 801))) ** 2
    best = (
        max(pool(rates(here, objective)) for here in g.T)
        if rates
        else pool(np.log2(1 + g.max(axis=1)) / 4)
    )
    solution = pinch.solve(scenario, points, service=service, objective=objective)
    assert -1e-4 < solution.score - best < 0.01
    assert solution.rate_bound >= solution.score


def test_tdma_gives_each_slots_design():
    scenario, points = pinch.Scenario.preset("low_loss"), users(3, 1)
    moving, held = (
        pinch.solve(scenario, points, service=pinch.Tdma(moving=m)) for m in (True, False)
    )
    for k, slot in enumerate(moving.slots):
        alone = pinch.evaluate(scenario, points[k : k + 1], slot)
        assert alone.gap_db < 0.02
        assert moving.rates[k] == pytest.approx(alone.min_rate / 3)
    assert (moving.positions.shape, held.positions.shape) == ((3, 2, 3), (2, 3))
    assert (
        pinch.evaluate(scenario, points, moving, service="tdma").min_rate
        == moving.min_rate
        > held.min_rate
    )
    with pytest.raises(pinch.InfeasibleDesignError, match="shape"):
        pinch.evaluate(scenario, points, moving, service=pinch.Tdma(moving=False))


@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
def test_nomas_shares_and_order_give_its_rates(objective):
    solution = pinch.solve(
        pinch.Scenario(),
        users(4, 0),
        service=pinch.Noma(rate_floor=[1, 2, 0.5, 1]),
        objective=objective,
    )
    order = solution.decoding_order
    g, s = (
        reference.snr(solution.scenario, solution.users, solution)[order],
        solution.power_shares[order],
    )
    assert (np.diff(g) >= 0).all()
    assert s.sum() == pytest.approx(1)
    sinr = [g[i] * s[i] / (1 + g[i] * s[i + 1 :].sum()) for i in range(4)]
    np.testing.assert_allclose(solution.snr[order], sinr)
    assert (solution.rates >= [1, 2, 0.5, 1]).all()
    assert objective == "sum_rate" or np.ptp(sinr) < 1e-9


def test_a_floor_out_of_reach_is_an_outage_and_one_just_in_reach_is_found():
    scenario, points = pinch.Scenario.preset("low_loss"), users(4, 3)
    common = pinch.solve(scenario, points, service="noma").min_rate
    near, beyond = (
        pinch.solve(
            scenario, points, service=pinch.Noma(rate_floor=common + d), objective="sum_rate"
        )
        for d in (-0.02, 0.5)
    )
    assert near.min_rate >= common - 0.02
    assert not beyond.feasible
    assert np.isnan(beyond.score)


def test_under_disturbances_noma_keeps_its_shares_unless_it_adapts():
    scenario = pinch.Scenario(1, 1, rician_k_db=0)
    held, adaptive = (
        pinch.solve(scenario.changed(adaptive_beamformer=a), users(2, 0), service="noma")
        for a in (False, True)
    )
    first, last = held.decoding_order
    snr = held.disturbed().snr
    assert snr[:, first].max() < held.power_shares[first] / held.power_shares[last]
    assert np.ptp(adaptive.disturbed().snr, axis=1).max() < 1e-6
    assert (adaptive.disturbed().score >= held.disturbed().score - 1e-9).all()


def test_a_noma_signal_must_reach_everyone_who_cancels_it():
    """The same seed gives broadcast the same draws, and so shows each draw's gains."""
    scenario, points = pinch.Scenario(1, 1, rician_k_db=0), users(3, 0)
    noma, broadcast = (
        pinch.solve(scenario, points, "conventional", service=name)
        for name in ("noma", "broadcast")
    )
    order = noma.decoding_order
    g, s = broadcast.disturbed().snr[:, order], noma.power_shares[order]
    assert (np.diff(g) < 0).any(), "some draws must overturn the order"
    for i, user in enumerate(order):
        at_each_decoder = g[:, i:] * s[i] / (1 + g[:, i:] * s[i + 1 :].sum())
        np.testing.assert_allclose(noma.disturbed().snr[:, user], at_each_decoder.min(axis=1))


@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
@pytest.mark.parametrize("seed", range(4))
def test_the_uplinks_optimum_among_sites_is_proven(objective, seed):
    scenario, points = (
        pinch.Scenario.preset("low_loss", waveguides=3, site_pitch_m=5, power_dbm=0),
        users(3, seed),
    )
    columns = [gains(scenario, points, n, np.arange(9) * 5.0).T * np.sqrt(1e-3) for n in range(3)]
    best = max(reference.uplink_objective(np.array(h).T, objective) for h in product(*columns))
    solution = pinch.solve(scenario, points, service="uplink", objective=objective)
    assert solution.positions.shape == (3, 1)
    assert (solution.score, solution.rate_bound) == pytest.approx((best, best), rel=1e-7)


def test_the_uplink_optima_of_cheng_and_ouyang():
    fields = {
        "effective_index": 1.4,
        "attenuation_db_per_m": 0.08,
        "site_pitch_m": 1,
        "power_dbm": 10,
    }
    scenario = pinch.Scenario(4, 1, 30, 10, waveguide_y_m=np.linspace(0, 10, 4), **fields)
    for _, rows in pd.read_csv(UPLINK_USERS).groupby("realization"):
        solution = pinch.solve(scenario, rows[["x", "y"]], service="uplink", objective="sum_rate")
        assert solution.sum_rate == pytest.approx(rows["optimum"].iloc[0], abs=1e-4)


@pytest.mark.parametrize("service", ["unicast", "uplink"])
@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
def test_a_hybrid_arrays_bound_knows_how_few_chains_it_has(service, objective):
    hybrid, digital = (
        pinch.solve(pinch.Scenario(), users(5, 2), scheme, service=service, objective=objective)
        for scheme in ("hybrid_array", "digital_array")
    )
    assert hybrid.score <= hybrid.rate_bound < min(1.25 * hybrid.score, digital.score)


def test_a_crowded_uplink_finds_the_phases_that_tell_its_users_apart():
    scenario = pinch.Scenario.preset("low_loss")
    rates = [pinch.solve(scenario, users(5, seed), service="uplink").min_rate for seed in range(6)]
    ceiling = np.log2(1 + 2 / 3)  # of MMSE receivers, with 2 antennas and 5 users
    assert ceiling - 0.04 < np.mean(rates) < ceiling


def test_an_uplink_with_enough_waveguides_seldom_ends_in_a_trap():
    scenario = pinch.Scenario.preset("low_loss", waveguides=4, power_dbm=-7)
    points = [[4.4, 22.6], [39.2, 11.0], [7.9, 18.9], [2.2, 0.3]]
    found = [pinch.solve(scenario, points, seed=seed, service="uplink") for seed in range(12)]
    for solution in found:
        assert solution.score == pytest.approx(reference.objective(solution), rel=1e-9)
    # The nearest trap has under half of the bound.
    assert np.mean([solution.score for solution in found]) > 0.74 * found[0].rate_bound


def test_noma_with_a_floor_for_each_user_is_judged_in_many_draws_at_once():
    for floors in ([0.5, 0.2, 0.1], [14, 14, 14]):
        service = pinch.Noma(floors, objective="sum_rate")
        found = pinch.solve(pinch.Scenario(), users(3, 0), "array", service=service)
        assert found.disturbed(5).score == pytest.approx([found.score] * 5, nan_ok=True)
        assert found.feasible == (floors[0] < 1)
