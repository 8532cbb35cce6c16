"""Unicast and multigroup against cone programs, brute force and their special cases."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

import pinch
from tests import reference
from tests.reference import gains, users


def best_common_rate(h, watts):
    """Bisection over second-order cone programs, for channels (K, N)."""
    scale = np.linalg.norm(h, axis=1).min()
    count, w, root = len(h), cp.Variable(h.T.shape, complex=True), cp.Parameter(nonneg=True)
    s = h.conj() / scale @ w
    noise = np.ones(1) / (scale * np.sqrt(watts))
    cones = [
        cp.norm(cp.hstack([*(s[k, j] for j in range(count) if j != k), noise]))
        <= root * cp.real(s[k, k])
        for k in range(count)
    ]
    program, low, high = cp.Problem(cp.Minimize(cp.norm(w, "fro")), cones), 0.0, 20.0
    for _ in range(16):
        middle = (low + high) / 2
        root.value = (2**middle - 1) ** -0.5
        try:
            is_reached = program.solve(cp.CLARABEL) <= 1
        except cp.SolverError:  # at the very edge of what interference allows
            is_reached = False
        low, high = (middle, high) if is_reached else (low, middle)
    return low


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    ("scheme", "guides", "count", "power"),
    [
        ("conventional", 3, 3, 20),
        ("conventional", 2, 4, 10),
        ("array", 4, 3, 0),
        ("proposed", 3, 3, 10),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_precoder_against_cone_programs(scheme, guides, count, power, seed):
    solution = pinch.solve(
        pinch.Scenario(guides, power_dbm=power), users(count, seed), scheme, service="unicast"
    )
    h = reference.beta(solution.scenario, solution.users, solution.positions, solution.power_ratios)
    assert solution.min_rate == pytest.approx(
        best_common_rate(h, solution.scenario.power_w), abs=2e-3
    )
    assert scheme == "proposed" or solution.rate_bound - solution.min_rate < 2e-3


@pytest.mark.parametrize("scheme", ["array", "hybrid_array"])
@pytest.mark.parametrize("seed", range(3))
def test_an_arrays_sum_rate_against_a_plain_search_from_many_starts(scheme, seed):
    solution = pinch.solve(
        pinch.Scenario(2, 2, power_dbm=10),
        users(3, seed),
        scheme,
        service="unicast",
        objective="sum_rate",
    )
    h = reference.beta(solution.scenario, solution.users, solution.positions, solution.power_ratios)
    chain, rng = len(h.T) // 2, np.random.default_rng(0)

    def loss(z):
        w = np.repeat(z[:12].copy().view(complex).reshape(2, 3), chain, axis=0) * np.exp(
            1j * z[12:, None]
        )
        powers = np.abs(h.conj() @ w * 0.1 / np.linalg.norm(w)) ** 2
        return -np.log2((1 + powers.sum(axis=1)) / (1 + powers.sum(axis=1) - np.diag(powers))).sum()

    best = max(-minimize(loss, rng.normal(size=12 + len(h.T))).fun for _ in range(12))
    assert solution.sum_rate > best - 0.01


@pytest.mark.parametrize("seed", range(4))
def test_two_users_among_sites_against_brute_force(seed):
    scenario, points = (
        pinch.Scenario.preset("low_loss", antennas=1, site_pitch_m=4, power_dbm=0),
        users(2, seed),
    )
    a, b = (gains(scenario, points, n, np.arange(11) * 4.0).T * np.sqrt(1e-3) for n in range(2))
    split, best = np.linspace(0, 1, 401)[:, None], {"min_rate": 0, "sum_rate": 0}
    for h in (np.column_stack([first, second]) for first in a for second in b):
        # By duality, two users' best rates are those of an uplink that shares the power.
        own, cross, powers = (
            np.linalg.norm(h, axis=1) ** 2,
            abs(np.vdot(*h)) ** 2,
            np.hstack([split, 1 - split]),
        )
        rates = np.log2(1 + powers * (own - cross * (powers / (1 + powers * own))[:, ::-1]))
        best = {
            "min_rate": max(best["min_rate"], rates.min(axis=1).max()),
            "sum_rate": max(best["sum_rate"], rates.sum(axis=1).max()),
        }
    for objective, value in best.items():
        solution = pinch.solve(scenario, points, service="unicast", objective=objective)
        assert -1e-3 < solution.score - value < 0.01
        assert solution.rate_bound > value


@pytest.mark.parametrize("seed", range(4))
def test_one_group_is_broadcast(seed):
    scenario, points = pinch.Scenario(), users(4, seed)
    together, broadcast = (
        pinch.solve(scenario, points, service=s) for s in (pinch.Multigroup(groups=1), "broadcast")
    )
    assert together.min_rate == pytest.approx(broadcast.min_rate, abs=0.03)
    assert together.rate_bound == pytest.approx(broadcast.rate_bound, abs=0.03)


@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
@pytest.mark.parametrize(
    "service", ["unicast", "multigroup", "noma", "tdma", pinch.Tdma(moving=False), "uplink"]
)
def test_with_one_user_every_service_is_the_same(service, objective):
    scenario = pinch.Scenario.preset(
        "low_loss", antennas=1 if service == "uplink" else 3, power_dbm=10
    )
    solution, broadcast = (
        pinch.solve(scenario, [[27, 8]], service=service, objective=objective),
        pinch.solve(scenario, [[27, 8]]),
    )
    assert solution.score == pytest.approx(broadcast.min_rate, abs=0.01)
    assert solution.rate_bound - solution.score < 0.02


def test_users_in_one_place_can_only_share_a_stream():
    scenario, points = pinch.Scenario(), [[9, 12]] * 3
    alone = pinch.solve(scenario, points[:1]).snr[0]
    assert pinch.solve(scenario, points, service="unicast").snr.min() == pytest.approx(
        alone / (3 + 2 * alone), rel=1e-3
    )
    greedy = pinch.solve(scenario, points, service="unicast", objective="sum_rate")
    np.testing.assert_allclose(np.sort(greedy.rates), [0, 0, np.log2(1 + alone)], atol=0.01)


@pytest.mark.parametrize("service", ["unicast", "multigroup", "noma", "uplink"])
@pytest.mark.parametrize("scheme", ["proposed", "hybrid_array"])
def test_rates_rise_with_power(service, scheme):
    scenarios = (pinch.Scenario(3, 2, power_dbm=power) for power in range(-20, 41, 15))
    rates = [
        pinch.solve(s, users(3, 5), scheme, service=service, objective="sum_rate").sum_rate
        for s in scenarios
    ]
    assert all(higher > lower for lower, higher in pairwise(rates))


def test_the_simple_precoders_keep_their_rules():
    scenario, points = pinch.Scenario.preset("low_loss", waveguides=3, power_dbm=0), users(3, 2)
    best, nulled, dedicated = (
        pinch.solve(scenario, points, s, service="unicast")
        for s in ("proposed", "zero_forcing", "dedicated")
    )
    h = reference.beta(scenario, points, nulled.positions, nulled.power_ratios)
    assert nulled.snr.min() == pytest.approx(
        1e-3 / np.trace(np.linalg.inv(h @ h.conj().T)).real, rel=1e-3
    )
    assert sorted(np.flatnonzero(row)[0] for row in dedicated.beamformer) == [0, 1, 2]
    assert np.count_nonzero(dedicated.beamformer) == 3
    assert best.min_rate + 0.01 > nulled.min_rate > best.min_rate - 0.1
    for scheme, message in (("zero_forcing", "no stream may reach"), ("dedicated", "to itself")):
        with pytest.raises(pinch.InfeasibleDesignError, match=message):
            pinch.evaluate(scenario, points, best, scheme, service="unicast")


def test_the_bound_knows_that_two_users_cannot_both_have_a_waveguide():
    scenario = pinch.Scenario.preset("low_loss", power_dbm=20)
    points = [[8, 10], [30, 10]]
    solution = pinch.solve(scenario, points, service="unicast", objective="sum_rate")
    apart = sum(np.log2(1 + pinch.solve(scenario, [user]).snr[0] / 2) for user in points)
    assert solution.sum_rate < solution.rate_bound < solution.sum_rate + 0.8
    assert solution.rate_bound < apart - 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": [0, 2, 2]}, "leaves group 1 empty"),
        ({"groups": 4}, "leaves a group empty"),
        ({"groups": [0, 1]}, "lists 2 for 3 users"),
        ({"groups": 0}, "groups must be"),
        ({"objective": "max_rate"}, "objective must be one of min_rate, sum_rate"),
    ],
)
def test_bad_groups_and_objectives_are_named(settings, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.solve(pinch.Scenario(), users(3, 0), service=pinch.Multigroup(**settings))


@pytest.mark.parametrize("solver", ["elementwise", "swarm"])
@pytest.mark.parametrize("objective", ["min_rate", "sum_rate"])
def test_the_baseline_solvers_climb_most_of_the_way(solver, objective):
    kind = {"elementwise": pinch.ElementwiseSolver, "swarm": pinch.SwarmSolver}[solver]
    scenario, points = (
        pinch.Scenario.preset("low_loss", antennas=2, length_m=10, power_dbm=10),
        [[2, 8], [7, 33]],
    )
    solution = pinch.solve(
        scenario, points, solver=kind(start="spread"), service="unicast", objective=objective
    )
    assert solution.score > solution.steps[0].min_snr + 0.5
    assert solution.score > 0.97 * solution.rate_bound
