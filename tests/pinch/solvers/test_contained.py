"""No problem is worth less than one that it contains."""

import numpy as np
import pytest

import pinch
from tests import reference
from tests.reference import users

LOW_LOSS = pinch.Scenario.preset("low_loss")


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_rate_is_no_less_than_what_other_designs_give(seed):
    points = users(5, seed)
    even = pinch.solve(LOW_LOSS, points[:2], "dedicated", service="unicast")
    total = pinch.solve(LOW_LOSS, points[:2], "dedicated", service="unicast", objective="sum_rate")
    assert total.score >= even.sum_rate - 1e-9
    alone = max(pinch.solve(LOW_LOSS, [user]).score for user in points)
    assert pinch.solve(LOW_LOSS, points, service="noma", objective="sum_rate").score > alone - 0.02


@pytest.mark.parametrize("seed", range(3))
def test_fixed_slots_may_each_select_their_own_waveguide(seed):
    points, service = users(5, seed), pinch.Tdma(moving=False)
    free = pinch.solve(LOW_LOSS, points, service=service)
    gains = np.abs(reference.beta(LOW_LOSS, points, free.positions, free.power_ratios)) ** 2
    by_hand = np.log2(1 + gains.max(axis=1).min()) / 5
    assert pinch.solve(LOW_LOSS, points, "selection", service=service).score >= by_hand - 1e-9


def test_crowded_groups_do_not_depend_on_the_seed():
    points = users(5, 3)
    scores = [
        pinch.solve(LOW_LOSS, points, seed=seed, service="multigroup", objective="sum_rate").score
        for seed in range(3)
    ]
    assert np.ptp(scores) / 2 < 0.25  # for each stream


@pytest.mark.parametrize("seed", range(4))
def test_proposed_among_sites_and_shadows_is_above_its_baselines(seed):
    scenario = LOW_LOSS.changed(site_pitch_m=4, obstacles=reference.obstacles(10, seed))
    points = pinch.UniformPlacement(2).sample(scenario, seed)
    proposed, ideal, *others = (
        pinch.solve(scenario, points, scheme, service="unicast").score
        for scheme in ("proposed", "ideal", "single", "naive", "selection", "zero_forcing")
    )
    assert ideal + 0.05 > proposed > max(others) - 0.05
