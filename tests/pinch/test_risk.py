"""Designs for what is not known, judged on draws that are made here or by closed forms."""

import numpy as np
import pytest
from scipy.special import erfc, exp1

import pinch
from pinch.evaluator.risk import Risk
from pinch.posing import build_problem
from pinch.solvers.risk.climb import Climber
from pinch.solvers.risk.sample import Sample
from tests import reference
from tests.pinch import own_services as own
from tests.reference import users

LOW_LOSS = pinch.Scenario.preset("low_loss")
OFF = LOW_LOSS.changed(user_error_m=0.1)
ONE = pinch.Scenario(1, 1, attenuation_db_per_m=0, power_dbm=0)
QUICK = pinch.FastSolver(effort=0.1, max_iterations=1)


def rayleigh(scenario, points, rng):
    return pinch.Draw(gains=(rng.normal(size=(len(points), 1, 1, 2)) @ [1, 1j]) / 2**0.5)


def drawn_channels(solution, draws=3000):
    """By the second implementation, under the scenario's user errors; (draws, K, N)."""
    scenario, planned = solution.scenario, solution.users
    moved = planned + scenario.user_error_m * np.random.default_rng(7).normal(
        size=(draws, *planned.shape)
    )
    found = reference.beta(
        scenario, moved.reshape(-1, 2), solution.positions, solution.power_ratios
    )
    return found.reshape(draws, len(planned), -1)


def unicast_rates(channels, beamformer):
    heard = np.abs(channels.conj() @ beamformer) ** 2
    wanted = np.einsum("...kk->...k", heard)
    return np.log2(1 + wanted / (1 + heard.sum(axis=-1) - wanted))


def test_rayleighs_mean_rate_and_quantile():
    snr = pinch.solve(ONE, [[12, 25]]).snr[0]
    faded = ONE.changed(disturbance=rayleigh)
    mean, tail = (pinch.solve(faded, [[12, 25]], risk=r, error_draws=8000) for r in ("mean", 0.1))
    assert mean.score == pytest.approx(np.exp(1 / snr) * exp1(1 / snr) / np.log(2), abs=0.06)
    assert tail.score == pytest.approx(np.log2(1 - snr * np.log(0.9)), abs=0.15)
    assert mean.positions[0, 0] == pytest.approx(12, abs=0.05)
    assert np.isnan(mean.rate_bound)
    assert "in all but 10% of the draws" in repr(tail)


@pytest.mark.parametrize("share", [0.05, 0.2])
def test_the_least_power_for_a_rayleigh_outage(share):
    service = pinch.Broadcast(objective="least_power", rate_floor=1)
    scenario = ONE.changed(power_dbm=30)
    unfaded = pinch.solve(scenario, [[12, 25]], service=service).score
    found = pinch.solve(
        scenario.changed(disturbance=rayleigh), [[12, 25]], service=service, risk=share
    )
    outage = 1 - np.exp(-(10 ** ((unfaded - found.score) / 10)))
    assert 0.7 * share < outage < 1.02 * share


def test_unicast_keeps_nearly_all_its_rate_with_users_ten_centimetres_off():
    found, known = (
        pinch.solve(OFF, users(2, 1), service="unicast", risk=r) for r in ("mean", None)
    )
    rates = [
        unicast_rates(drawn_channels(one), one.beamformer).min(-1).mean() for one in (found, known)
    ]
    assert found.score == pytest.approx(rates[0], abs=0.1)
    assert rates[0] > known.score - 1.5 > rates[1] + 5


def test_an_outage_target_is_met_on_fresh_draws():
    service = pinch.Unicast(objective="least_power", rate_floor=4)
    found = pinch.solve(OFF, users(2, 2), service=service, risk=0.05)
    rates = unicast_rates(drawn_channels(found, 8000), found.beamformer)
    assert 0.03 < (rates.min(axis=-1) < 4).mean() < 0.055


@pytest.mark.parametrize("risk", ["mean", 0.1])
def test_a_floor_that_binds_at_full_power_just_holds(risk):
    def second_users_rate(floor):
        service = pinch.Unicast(objective="sum_rate", weights=[1, 0.05], rate_floor=[0, floor])
        found = pinch.solve(OFF, users(2, 0), "digital_array", service=service, risk=risk)
        rates = found.rates_at(found.disturbed(4000, seed=9).snr)[:, 1]
        return rates.mean() if risk == "mean" else np.quantile(rates, risk)

    floor = second_users_rate(0) + 2
    assert floor - 0.01 < second_users_rate(floor) < floor + 0.1


def test_a_floor_that_the_best_places_just_miss_is_met_from_other_places():
    service = pinch.Unicast(objective="sum_rate", weights=[1, 0.05], rate_floor=[0, 11])
    found = pinch.solve(OFF, users(2, 1), service=service, risk=0.1)
    assert np.quantile(unicast_rates(drawn_channels(found), found.beamformer)[:, 1], 0.1) > 10.97


def test_a_floor_that_only_the_planned_room_allows_is_an_outage():
    service = pinch.Broadcast(rate_floor=pinch.solve(ONE, [[12, 25]]).score - 0.3)
    faded = ONE.changed(disturbance=rayleigh)
    assert pinch.solve(faded, [[12, 25]], service=service).feasible
    for risk in ("mean", 0.05):
        found = pinch.solve(faded, [[12, 25]], service=service, risk=risk)
        assert not found.feasible
        assert np.isnan(found.score)


def test_distributed_antennas_do_as_well_as_the_best_of_them_alone():
    asked = {"service": pinch.Broadcast(), "risk": 0.02}
    found = pinch.solve(OFF, users(3, 1), "distributed", **asked)
    alone = [
        pinch.evaluate(OFF, users(3, 1), found.with_beamformer(w), "distributed", **asked).score
        for w in np.eye(6)
    ]
    assert found.score > max(alone) - 0.1


def test_the_worst_draw_puts_a_lone_antenna_between_the_places_that_the_user_may_take():
    def either_end(scenario, points, rng):
        return pinch.Draw(users=points + np.array([10 * (rng.random() < 0.2), 0]))

    scenario = ONE.changed(disturbance=either_end)
    worst, mean = (pinch.solve(scenario, [[12, 25]], risk=risk) for risk in (0, "mean"))
    assert worst.positions[0, 0] == pytest.approx(17, abs=0.15)
    assert worst.score == pytest.approx(pinch.solve(ONE, [[17, 20 + 50**0.5]]).score, abs=0.04)
    assert mean.positions[0, 0] < 14


def test_the_least_power_for_the_worst_draw_covers_the_whole_disc():
    def in_a_disc(scenario, points, rng):
        place = 2 * rng.random() ** 0.5 * np.exp(2j * np.pi * rng.random())
        return pinch.Draw(users=points + np.array([place.real, place.imag]))

    scenario, service = (
        ONE.changed(power_dbm=30),
        pinch.Broadcast(objective="least_power", rate_floor=1),
    )
    found = pinch.solve(
        scenario.changed(disturbance=in_a_disc), [[12, 25]], service=service, risk=0
    )
    at_the_rim = pinch.solve(scenario, [[12, 27]], service=service).score
    assert at_the_rim < found.score < at_the_rim + 0.2


SCHEMES = (
    "proposed ideal no_beamforming single naive conventional robust selection array hybrid_array "
    "digital_array distributed zero_forcing dedicated line_of_sight"
)
SERVICES = [
    pinch.Broadcast(),
    pinch.Unicast(objective="efficiency", rate_floor=0.2),
    pinch.Noma(rate_floor=0.5, objective="least_power"),
    pinch.Tdma(optimizes="powers"),
    pinch.Tdma(moving=False),
    pinch.Uplink(objective="sum_rate"),
    pinch.RateSplitting(),
    pinch.Secrecy(),
    own.Located(),
    own.Splitter(),
]
ROOMS = [
    {"user_error_m": 0.03},
    {"rician_k_db": 10, "power_split": "equal", "site_pitch_m": 2, "feed": "centre"},
    {"position_error_m": 1e-3, "adaptive_beamformer": True, "power_split": "proportional"},
    {"bandwidth_hz": 5e7, "reflections": "wood", "user_height_m": 1},
    {"disturbance": rayleigh, "power_split": "equal", "free_count": True},
]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(SERVICES)), ids=lambda i: type(SERVICES[i]).__name__)
def test_a_design_for_the_mean_is_allowed_and_no_worse_in_the_mean(number):
    service, points, tried = SERVICES[number], users(2, number), 0
    for index, scheme in enumerate(SCHEMES.split()[number % 3 :: 3]):
        scenario = LOW_LOSS.changed(antennas=2, **ROOMS[(number + index) % len(ROOMS)])
        asked = {"service": service, "risk": "mean", "error_draws": 60}
        try:
            pinch.check_solvable(scenario, points, scheme, QUICK, **asked)
        except pinch.InputError:
            continue
        found = pinch.solve(scenario, points, scheme, QUICK, **asked)
        plain = pinch.solve(scenario, points, scheme, QUICK, service=service)
        again, before = (
            pinch.evaluate(scenario, points, d, scheme, **asked) for d in (found, plain)
        )
        assert again.score == pytest.approx(found.score, nan_ok=True, rel=1e-6)
        if before.feasible and scheme not in ("naive", "line_of_sight"):
            assert service.metric.sign * (found.score - before.score) > -0.03 * abs(before.score)
        tried += found.feasible
    assert tried >= 2


@pytest.mark.parametrize(
    ("service", "scheme", "fields"),
    [
        (pinch.Unicast(), "proposed", {"user_error_m": 0.01, "position_error_m": 1e-4}),
        (pinch.Unicast(objective="least_power", rate_floor=9), "hybrid_array", {"rician_k_db": 20}),
        (pinch.RateSplitting(), "zero_forcing", {"bandwidth_hz": 1e7}),
        (pinch.Noma(rate_floor=8), "no_beamforming", {"user_error_m": 0.01, "feed": "centre"}),
    ],
)
@pytest.mark.parametrize("risk", [Risk(), Risk(0.2)])
def test_the_slopes_are_those_of_the_merit(service, scheme, fields, risk):
    scheme = "proposed" if isinstance(service, pinch.RateSplitting) else scheme
    scenario, rng = LOW_LOSS.changed(**fields), np.random.default_rng(0)
    problem = build_problem(scenario, users(2, 3), pinch.names.scheme_of(scheme), service, None)
    design = pinch.solve(scenario, users(2, 3), scheme, QUICK, service=service)
    climber = Climber(problem, design, risk, problem.fixed_positions is None)
    coordinates, sample = climber.coordinates, Sample.drawn(problem, 16, rng)
    coordinates.keeps_zeros = False
    start = coordinates.of(design)
    start = start._replace(levels=start.levels / 2 + 0.2, shares=0.9 * start.shares)
    start = coordinates.moved(start, -0.05 * rng.random((1, coordinates.size)))
    gradient = climber._slopes(start, sample).gradient[0]
    steps = np.diag(coordinates.nudges * 300)
    ends = (coordinates.moved(start.pick([0] * len(steps)), sign * steps) for sign in (1, -1))
    above, below = (climber.merits(one, sample) for one in ends)
    by_hand, is_fine = (above - below) / 2 / steps.diagonal(), steps.diagonal() > 1e-5
    assert gradient[is_fine] == pytest.approx(by_hand[is_fine], rel=0.02, abs=0.02)
    assert gradient[~is_fine] == pytest.approx(by_hand[~is_fine], rel=0.05, abs=0.5)


def test_a_cluster_slides_without_turning_its_phase_at_the_user():
    problem = build_problem(OFF, users(1, 0), pinch.Scheme(), pinch.Broadcast(), None)
    design = pinch.solve(LOW_LOSS.changed(antennas=1), users(1, 0))
    problem = build_problem(
        OFF.changed(antennas=1), users(1, 0), pinch.Scheme(), problem.service, None
    )
    coordinates = Climber(problem, design, Risk(), True).coordinates
    steps = np.append([0.7, -0.4], np.zeros(coordinates.size - 2))[None]
    moved = coordinates.design(coordinates.moved(coordinates.of(design), steps).pick(0))
    assert moved.positions - design.positions == pytest.approx(np.array([[0.7], [-0.4]]))
    in_phase = np.abs(problem.channels(moved)) @ np.abs(moved.beamformer)
    assert problem.snr(moved) == pytest.approx(in_phase**2, rel=1e-6)


def test_without_a_disturbance_a_risk_changes_nothing():
    plain, risky = (pinch.solve(LOW_LOSS, users(3, 0), risk=risk) for risk in (None, 0.01))
    assert (risky.score, risky.rate_bound) == (plain.score, plain.rate_bound)


def test_robust_is_the_design_for_the_mean_with_the_planned_rooms_score():
    robust = pinch.solve(OFF, users(2, 0), "robust", service="unicast")
    mean = pinch.solve(OFF, users(2, 0), service="unicast", risk="mean")
    assert np.array_equal(robust.positions, mean.positions)
    assert robust.score == pytest.approx(robust.min_rate)
    assert mean.score == pytest.approx(robust.disturbed(1000).score.mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": 0.95}, "write 0.05"),
        ({"risk": "worst"}, "null, mean"),
        ({"risk": True}, "null, mean"),
        ({"risk": 0}, "Gaussian"),
        ({"risk": 0.001}, "error_draws to 5,000"),
        ({"risk": "mean", "error_draws": 0}, "error_draws"),
    ],
)
def test_a_risk_without_a_meaning_is_refused(options, message):
    for call in (pinch.solve, pinch.check_solvable):
        with pytest.raises(pinch.InputError, match=message):
            call(OFF, users(2, 0), "proposed", "fast", **options)


class Counted(pinch.Broadcast):
    def measure(self, system, channels, beamformer, rng):
        size = np.abs(channels[0].conj() @ beamformer)
        return {"ber": np.mean(size + rng.normal(0, 0.5**0.5, 500) < 0), "snr": size**2}


def test_a_simulated_error_rate_meets_the_closed_forms():
    scenario = ONE.changed(power_dbm=-11)
    clear = pinch.solve(scenario, [[12, 25]], service=Counted())
    faded = pinch.solve(scenario.changed(disturbance=rayleigh), [[12, 25]], service=Counted())
    snr, found = clear.snr[0], faded.measured(3000, seed=4)
    assert clear.measured(400)["ber"].mean() == pytest.approx(erfc(snr**0.5) / 2, rel=0.06)
    assert found["ber"].mean() == pytest.approx((1 - (snr / (1 + snr)) ** 0.5) / 2, rel=0.06)
    assert found["snr"] == pytest.approx(faded.disturbed(3000, seed=4).snr[:, 0])


def test_measure_keeps_the_compiled_search_and_covers_a_band():
    scenario = LOW_LOSS.changed(bandwidth_hz=1e8)
    plain, counted = (
        pinch.solve(scenario, users(2, 0), service=s) for s in ("broadcast", Counted())
    )
    assert np.array_equal(plain.positions, counted.positions)
    assert np.log2(1 + counted.measured(500)["snr"]).mean() == pytest.approx(
        plain.rates[0], abs=0.1
    )


@pytest.mark.parametrize(
    ("found", "message"),
    [
        (0.1, "dict"),
        ({"a b": 1}, "letters"),
        ({"ber": [1, 2]}, "2 numbers"),
        ({"b": np.inf}, "cap"),
    ],
)
def test_a_faulty_measure_is_refused(found, message):
    class Faulty(pinch.Broadcast):
        def measure(self, system, channels, beamformer, rng):
            return found

    with pytest.raises(pinch.InputError, match=message):
        pinch.measure_names(ONE, [[1, 1]], service=Faulty())
