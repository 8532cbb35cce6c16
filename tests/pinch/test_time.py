"""Tracks, slow antennas, a service's own slots and installations, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import pinch
from pinch.solvers.time.programming import best_places
from tests import reference

LOW = pinch.Scenario.preset("low_loss")
LONE = LOW.changed(waveguides=1, antennas=1, length_m=10, width_m=6)
START = [[10.0, 20, 30], [10.0, 20, 30]]
PILLAR = [{"x_m": 20, "y_m": 18, "radius_m": 2}]


def walk(scenario, users, slots, seed=0):
    return pinch.WalkingPlacement(users, slots=slots).sample(scenario, seed)


def lone_snr(scenario, users, x):
    """(K, places), from an antenna that radiates all that reaches it."""
    return scenario.power_w * np.abs(reference.gains(scenario, users, 0, x)) ** 2


def true_score(solution):
    if solution.service != pinch.Broadcast():
        return reference.objective(solution)
    return np.log2(1 + reference.snr(solution.scenario, solution.users, solution).min())


def longest_step(solution):
    layouts = solution.positions.reshape(-1, *solution.positions.shape[-2:])
    start = solution.scenario.start_positions_m or layouts[0]
    return np.abs(np.diff(layouts, axis=0, prepend=[start])).max()


@given(st.integers(0, 10**6), st.floats(0, 0.6), st.booleans())
def test_dynamic_programming_finds_the_best_of_all_paths(seed, reach, has_start):
    rng = np.random.default_rng(seed)
    places, merits = np.sort(rng.random((4, 5))), rng.normal(size=(4, 5))
    places[:, 2], places[:, :2], places[:, 3:] = 0.5, places[:, :2] / 2, 0.5 + places[:, 3:] / 2
    paths = np.array(list(itertools.product(range(5), repeat=4)))
    x, totals = places[range(4), paths], merits[range(4), paths].sum(axis=1)
    steps = np.abs(np.diff(x, prepend=0.5 if has_start else x[:, :1]))
    chosen = best_places(merits, places, np.full(4, reach), 0.5 if has_start else None)
    assert merits[range(4), chosen].sum() == totals[steps.max(axis=1) <= reach].max()


@pytest.mark.parametrize("speed", [0, 1, 2.5])
def test_a_lone_antenna_among_sites_takes_the_best_path(speed):
    scenario = LONE.changed(site_pitch_m=1, antenna_speed_m_per_s=speed, start_positions_m=[[9]])
    track, sites = walk(scenario, 2, 4, seed=3), np.arange(11.0)
    rates = np.log2(1 + np.array([lone_snr(scenario, one, sites).min(0) for one in track.users_m]))
    paths = np.array(list(itertools.product(range(11), repeat=4)))
    paths = paths[np.abs(np.diff(paths, prepend=9)).max(axis=1) <= speed]
    best = rates[range(4), paths].mean(axis=1).max()
    assert pinch.solve(scenario, track).score == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("service", ["broadcast", "unicast", "tdma"])
def test_no_limit_is_each_slot_alone(service):
    track = walk(LOW, 2, 3)
    whole = pinch.solve(LOW, track, seed=4, service=service)
    each = [pinch.solve(LOW, users, seed=4, service=service) for users in track.users_m]
    assert np.array_equal(whole.positions, [one.positions for one in each])
    for name in ("score", "rate_bound", "min_rate", "sum_rate"):
        assert getattr(whole, name) == pytest.approx(np.mean([getattr(one, name) for one in each]))


@pytest.mark.parametrize(
    ("service", "scheme", "fields"),
    [
        ("broadcast", "proposed", {"obstacles": PILLAR, "start_positions_m": START}),
        ("broadcast", "selection", {"start_positions_m": START}),
        ("broadcast", "naive", {"site_pitch_m": 0.02}),
        ("unicast", "zero_forcing", {"power_split": "equal", "free_count": True}),
        ("noma", "single", {"start_positions_m": START, "feed": "centre"}),
        ("uplink", "proposed", {"antenna_speed_m_per_s": 0.002}),
        ("tdma", "proposed", {}),
    ],
)
def test_slow_antennas_keep_every_rule_and_are_scored_truly(service, scheme, fields):
    scenario = LOW.changed(**{"antenna_speed_m_per_s": 0.1, "slot_s": 0.5} | fields)
    found = pinch.solve(scenario, walk(scenario, 2, 3), scheme, service=service)
    turns = 2 if service == "tdma" else 1
    assert longest_step(found) <= 0.5 * scenario.antenna_speed_m_per_s / turns + 1e-8
    assert found.score == pytest.approx(np.mean([*map(true_score, found.slots)]))
    for slot in found.slots:
        for design in slot.slots if service == "tdma" else [slot]:
            reference.assert_feasible(found.scenario, design)


@pytest.mark.parametrize("start", [None, START])
def test_a_higher_speed_is_better(start):
    track, speeds = walk(LOW, 2, 5, seed=1), (0, 0.001, 0.02, 1, None)
    rooms = [LOW.changed(antenna_speed_m_per_s=one, start_positions_m=start) for one in speeds]
    scores = [pinch.solve(room, track, service="unicast").score for room in rooms]
    assert (np.diff(scores) > 0).all()


def test_users_who_stand_need_no_speed():
    users = reference.users(2, 5)
    still = pinch.solve(LOW.changed(antenna_speed_m_per_s=0), pinch.Track([users] * 3))
    assert still.score == pytest.approx(pinch.solve(LOW, users).score, abs=1e-3)


def test_antennas_set_out_before_they_are_needed():
    """Each slot alone would keep the antennas with the user, who then appears at the far end."""
    scenario = LOW.changed(waveguides=1, antennas=2, antenna_speed_m_per_s=4, waveguide_y_m=[20])
    found = pinch.solve(scenario, pinch.Track([[[2, 20]]] + [[[38, 20]]] * 5))
    assert found.positions[1].max() > 30


def test_a_design_that_is_too_fast_is_refused():
    slow, track = LOW.changed(antenna_speed_m_per_s=0.01), walk(LOW, 2, 2)
    with pytest.raises(pinch.InfeasibleDesignError, match=r"speed: .* before slot 1"):
        pinch.evaluate(slow, track, pinch.solve(LOW, track))
    kept = pinch.solve(slow, track)
    assert pinch.evaluate(slow, track, kept).score == pytest.approx(kept.score)
    with pytest.raises(pinch.InputError, match="cannot handle antenna_speed"):
        pinch.check_solvable(slow, track, "proposed", "swarm")


def test_a_risk_is_taken_over_each_draws_mean_of_the_slots():
    scenario = LOW.changed(user_error_m=0.05, antenna_speed_m_per_s=0.5)
    track, asked = walk(scenario, 2, 2), {"service": "unicast", "error_draws": 200}
    found = pinch.solve(scenario, track, risk=0.1, **asked)
    drawn = np.mean([one.disturbed(200).score for one in found.slots], axis=0)
    assert found.score == pytest.approx(np.sort(drawn)[20])
    assert longest_step(found) <= 0.5 + 1e-8
    planned = pinch.solve(scenario, track, **asked)
    assert found.score > 3 + pinch.evaluate(scenario, track, planned, risk=0.1, **asked).score


class InTurns(pinch.RateService):
    """TDMA, written with slots of its own."""

    def time_slots(self, system):
        return len(system.users)

    def variables(self, system):
        return {"times": pinch.Variable(size=len(system.users), adds_up=True)}

    def user_rates(self, system, channels, beamformer, times):
        signals = np.einsum("...kkn,...kn->...k", channels.conj(), beamformer)
        return times * np.log2(1 + np.abs(signals) ** 2)


def test_own_slots_reach_the_closed_form_of_tdma():
    users = reference.users(3, 2, (10, 6))
    best = np.log2(1 + lone_snr(LONE, users, np.linspace(0, 10, 20001)).max(axis=1))
    found = pinch.solve(LONE, users, service=InTurns())
    assert found.positions.shape == (3, 1, 1)
    assert found.score == pytest.approx(1 / (1 / best).sum(), abs=1e-3)


def test_own_slots_share_the_time_for_the_least_power():
    users = reference.users(2, 2, (10, 6))
    gains = lone_snr(LONE, users, np.linspace(0, 10, 20001)).max(axis=1)

    def mean_dbm(first):
        return 30 + reference.db(np.mean((2 ** (3 / np.array([first, 1 - first])) - 1) / gains))

    best = minimize_scalar(mean_dbm, bounds=(0.2, 0.8)).fun
    found = pinch.solve(LONE, users, service=InTurns(objective="least_power", rate_floor=3))
    assert found.score == pytest.approx(best, abs=0.01)


class HarvestThenSend(pinch.Service):
    """Users spend what they harvest in the first slot in a slot each, of one antenna."""

    metric, batched = pinch.Metric("throughput", "throughput", "bit/s/Hz"), True

    def time_slots(self, system):
        return 4

    def variables(self, system):
        return {"times": pinch.Variable(size=4, adds_up=True)}

    def value(self, system, channels, beamformer, times):
        gains = np.abs(channels[..., 0]) ** 2
        harvest = 500 * system.scenario.noise_w[0] * times[..., :1] * gains[..., 0, :]
        snr = harvest * np.einsum("...kk->...k", gains[..., 1:, :]) / (times[..., 1:] + 1e-12)
        return (times[..., 1:] * np.log2(1 + snr)).sum(axis=-1)


def test_a_slot_leaves_the_places_that_its_variables_have_come_to_suit():
    scenario = LONE.changed(power_dbm=30)
    users = np.array([[8.8, 3.1], [3.4, 6.0], [3.2, 1.1]])
    gains = lone_snr(scenario, users, np.linspace(0, 10, 20001))
    total = (500 * scenario.noise_w[0] * gains.T * gains.max(axis=1)).sum(axis=1).max()
    # At the optimum all users have the same SNR, and so act as one.
    best = minimize_scalar(lambda t: -t * np.log2(1 + total * (1 - t) / t), bounds=(0.01, 0.99))
    found = pinch.solve(scenario, users, service=HarvestThenSend())
    assert found.score == pytest.approx(-best.fun, abs=0.003)


def test_own_slots_keep_the_speed_limit_and_follow_a_track():
    scenario = LONE.changed(site_pitch_m=1, antenna_speed_m_per_s=2)
    track, sites = pinch.Track([[[1, 2], [5, 5]], [[2, 2], [9, 4]]]), np.arange(11.0)
    rates = [np.log2(1 + lone_snr(scenario, track.users_m[k], sites)[k]) for k in range(2)]
    is_near = np.abs(sites - sites[:, None]) <= 2
    best = (1 / (1 / rates[0][:, None] + 1 / rates[1]))[is_near].max()
    assert pinch.solve(scenario, track, service=InTurns()).score == pytest.approx(best, abs=0.01)
    with pytest.raises(pinch.InputError, match="2 time slots, and the Track has 3"):
        pinch.solve(scenario, walk(scenario, 2, 3), service=InTurns())


@pytest.mark.parametrize("fields", [{"rician_k_db": 10}, {"bandwidth_hz": 4e8, "antennas": 2}])
def test_own_slots_meet_their_floors_in_the_mean(fields):
    scenario, service = LONE.changed(**fields), InTurns(objective="least_power", rate_floor=3)
    found = pinch.solve(
        scenario,
        [[2, 1], [8, 4]],
        solver=pinch.FastSolver(effort=0.25, restarts=1),
        service=service,
        risk="mean",
    )
    rates = found.rates_at(found.disturbed(2000, 9).snr).mean(axis=0)
    assert found.feasible
    assert rates == pytest.approx([3, 3], abs=0.1)


def test_an_installation_is_the_best_place_for_the_distribution():
    region = pinch.UniformPlacement(2, x_m=[5, 10])
    scheme, x = pinch.Installed(placement=region, draws=500), np.linspace(0, 10, 101)
    fresh = np.random.default_rng(1).uniform((5, 0), (10, 6), (4000, 2))

    def mean_rate(places):
        return np.log2(1 + lone_snr(LONE, fresh, places).reshape(-1, 2, len(places)).min(1)).mean(0)

    one, other = (pinch.solve(LONE, users, scheme) for users in (fresh[:2], fresh[2:5]))
    assert one.positions == other.positions
    assert mean_rate(one.positions[0])[0] > mean_rate(x).max() - 0.01


@pytest.mark.parametrize("service", ["unicast", "uplink", "tdma", InTurns()], ids=str)
def test_an_installation_keeps_its_shares_on_a_track(service):
    scheme = pinch.Installed(placement=pinch.WalkingPlacement(2, slots=2), draws=24)
    found = pinch.solve(LOW, walk(LOW, 2, 2), scheme, service=service)
    ratios = found.power_ratios.reshape(-1, *found.positions.shape[-2:])
    assert longest_step(found) == 0
    assert np.ptp(ratios, axis=0).max() < 1e-12


def test_walkers_keep_their_speed_and_pass_through_nothing():
    wall = {"x_m": [19.9, 20.1], "y_m": [0, 40]}
    for scenario in (LOW, LOW.changed(obstacles=[wall])):
        users_m = walk(scenario, 40, 60).users_m
        steps = np.linalg.norm(np.diff(users_m, axis=0), axis=-1)
        assert steps.max() == pytest.approx(1.2) == np.median(steps)
        assert np.ptp(1 * (users_m[..., 0] > 20), axis=0).any() == (not scenario.obstacles)
        assert np.array_equal(walk(scenario, 3, 60).users_m, users_m[:, :3])
