"""The default search never loses to what a student would try."""

import itertools

import numpy as np
import pytest

import pinch
from experiments.studies import published
from tests import plain, reference

# In two, a cap on a rate is easiest to meet by silencing its stream. The last needs its nulls to
# follow the choice of sites.
HARD = (1, 44), (3, 187), (4, 35)


@pytest.mark.parametrize("seed", [*((1, number) for number in range(10)), *HARD])
def test_random_problems(seed):
    case = plain.draw(*seed)
    name, theirs = plain.rival(case)
    assert np.isfinite(theirs)
    assert plain.shortfall(case, theirs) < plain.LOSS, f"{name}: {case}"


SITES = pinch.Scenario(1, 4, 10, 10, attenuation_db_per_m=0, power_split="equal", site_pitch_m=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_secrecy_on_sites_is_the_best_of_all_choices(seed):
    points = reference.users(2, seed, (10, 10))
    links = reference.channel(SITES, points, 0, np.arange(21) / 2)
    gains = np.abs(links[:, list(itertools.combinations(range(21), 4))].sum(axis=-1)) ** 2 / 4
    best = np.log2((1 + gains[0]) / (1 + gains[1])).max()
    assert pinch.solve(SITES, points, service="secrecy").score == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_floors_just_within_an_arrays_reach_are_no_outage(seed):
    scenario, points = pinch.Scenario.preset("low_loss"), reference.users(3, seed)
    weights = np.random.default_rng(seed).uniform(0.3, 1, 3)
    fair = pinch.solve(scenario, points, "array", service=pinch.Unicast(weights=list(weights)))
    service = pinch.Unicast(objective="sum_rate", rate_floor=list(0.99 * fair.score * weights))
    assert pinch.solve(scenario, points, "array", service=service).score > fair.sum_rate - 1e-3


def best_rate_with_a_lit_target(scenario, points, needed_w):
    """Over a grid of both antennas' places. The best beam turns from the user toward the target,
    just as far as it must.
    """
    x = np.linspace(0, scenario.length_m, 1501)
    first, second = (reference.channel(scenario, points, n, x) for n in range(2))
    user_size, target_size = np.hypot(np.abs(first)[..., None], np.abs(second)[:, None])
    overlap = np.abs(np.add.outer(first[0] * first[1].conj(), second[0] * second[1].conj()))
    apart = np.arccos(np.minimum(overlap / user_size / target_size, 1))
    lit = needed_w / scenario.noise_w[0] / scenario.power_w / target_size**2
    turned = np.maximum(apart - np.arccos(np.minimum(lit, 1) ** 0.5), 0)
    snr = scenario.power_w * (user_size * np.cos(turned)) ** 2
    return np.log2(1 + snr[lit <= 1].max(initial=0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tightness", [0.4, 0.9])
def test_a_tight_illumination_finds_the_best_basin(seed, tightness):
    scenario, points = published.sensing()[0].scenario, reference.users(2, seed, (40, 20))
    brightest_dbm = pinch.solve(scenario, points[1:]).min_snr_db + scenario.noise_dbm
    needed_dbm = brightest_dbm + reference.db(tightness)
    found = pinch.solve(scenario, points, service=pinch.Sensing(illumination_dbm=needed_dbm))
    best = best_rate_with_a_lit_target(scenario, points, 10 ** (needed_dbm / 10 - 3))
    assert best - 0.02 < found.score < best + 0.1
