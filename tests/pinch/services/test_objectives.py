"""Floors, weights, least power and efficiency, against brute force and closed forms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import lambertw

import pinch
from experiments.studies import published
from pinch.services.allocation import SharedPower, SharedTime, Superposed
from pinch.services.objectives import Objective
from tests import reference
from tests.reference import users

LONE = pinch.Scenario.preset(
    "low_loss", waveguides=1, antennas=1, power_dbm=10, circuit_power_dbm=3
)
LOW_LOSS = pinch.Scenario.preset("low_loss", antennas=2)
FLOORS, WEIGHTS = np.array([0.4, 0.7]), np.array([1.5, 0.8])


def bits(sinr):
    return np.log2(1 + sinr)


def superposed(g, s):
    """The weaker user hears the other's signal."""
    return bits(g * s / (1 + g * s[..., ::-1] * (g < g[..., ::-1])))


# Two users' rates from their gains and shares, both (..., 2).
MODELS = {
    "broadcast": (pinch.Broadcast(), lambda g, s: bits(g + 0 * s)),
    "unicast": (pinch.Unicast(), lambda g, s: bits(g * s / (1 + g * s[..., ::-1]))),
    "noma": (pinch.Noma(), superposed),
    "rate_splitting": (pinch.RateSplitting(), superposed),  # both reach the capacity here
    "tdma": (pinch.Tdma(False), lambda g, s: bits(g + 0 * s) / 2),
    "slots": (pinch.Tdma(False, optimizes="slots"), lambda g, s: s * bits(g)),
    "powers": (pinch.Tdma(False, optimizes="powers"), lambda g, s: bits(2 * s * g) / 2),
    "uplink": (pinch.Uplink(), lambda g, s: bits(g / (1 + g[..., ::-1] + 0 * s))),
}


@pytest.mark.parametrize("objective", ["min_rate", "sum_rate", "least_power", "efficiency"])
@pytest.mark.parametrize("name", MODELS)
def test_one_antenna_against_brute_force(name, objective):
    (service, model), points = MODELS[name], users(2, 4)
    service = replace(service, objective=objective, rate_floor=FLOORS, weights=WEIGHTS)
    if name == "uplink" and service.sums:  # the first user is decoded first
        model = lambda g, s: bits(g / (1 + g[..., ::-1] * [1, 0] + 0 * s))  # noqa: E731
    gains = np.abs(reference.gains(LONE, points, 0, np.linspace(0, 40, 61)).T) ** 2
    watts = np.geomspace(1e-2, 1e-4, 1 if service.full_power else 70)[:, None, None]
    share = 1 / (1 + np.exp(np.linspace(-7, 7, 1500 if service.full_power else 150)))
    rates = model(watts[..., None] * gains[:, None], np.c_[share, 1 - share])
    total = rates.min(-1) * WEIGHTS.mean() if name == "broadcast" else rates @ WEIGHTS
    scores = {
        "min_rate": (rates / WEIGHTS).min(axis=-1),
        "sum_rate": total,
        "least_power": -10 * np.log10(watts) - 30 + 0 * total,
        "efficiency": total / (watts * (2 if name == "uplink" else 1) + 10**0.3 / 1000),
    }
    best = scores[objective][(rates >= FLOORS).all(axis=-1)].max()
    found = pinch.solve(LONE, points, service=service)
    sign, coarse = service.metric.sign, 0.4 if objective == "least_power" else 0.03 * best
    assert -2e-3 * abs(best) < sign * found.score - best < coarse
    assert sign * found.rate_bound >= max(sign * found.score, best) - 1e-9
    assert (found.rates >= FLOORS - 1e-8).all()


@pytest.mark.parametrize("name", ["min_rate", "sum_rate"])
@pytest.mark.parametrize("sharing", [Superposed(), SharedPower(4), SharedTime()])
@pytest.mark.parametrize("seed", range(5))
def test_the_closed_forms_against_a_numerical_optimum(sharing, name, seed):
    rng = np.random.default_rng(seed)
    g, floors, weights = np.sort(10 ** rng.uniform(1, 3, 4)), rng.random(4) / 2, 1 + rng.random(4)

    def rates(s):
        if isinstance(sharing, Superposed):
            return np.array([bits(g[k] * s[k] / (1 + g[k] * s[k + 1 : 4].sum())) for k in range(4)])
        return bits(4 * s[:4] * g) / 4 if isinstance(sharing, SharedPower) else s[:4] * bits(g)

    def spare(z):
        reached = [rates(z) @ weights] if name == "sum_rate" else rates(z) / weights
        return np.r_[rates(z) - floors, 1 - z[:4].sum(), np.array(reached) - z[4]]

    limits = {"bounds": [(0, 1)] * 4 + [(0, 99)], "constraints": {"type": "ineq", "fun": spare}}
    best = minimize(lambda z: -z[4], [0.25] * 4 + [0], tol=1e-12, **limits).x[4]
    order = rng.permutation(4)
    objective = Objective(name, floors[order], weights[order], np.arange(4))
    shares, found, _, _ = sharing.divide(objective, g[order])
    assert found == pytest.approx(rates(shares[order.argsort()])[order])
    assert objective.value(found, 1.0) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("case", published.cases(), ids=lambda case: case.name)
def test_published_values(case):
    assert case.solved().score == pytest.approx(case.theirs, abs=case.within)


@pytest.mark.parametrize("service", ["broadcast", "unicast", "tdma", "noma", "uplink"])
def test_one_users_efficiency_has_a_closed_form(service):
    gain = pinch.solve(LONE, [[25, 12]]).snr[0] / LONE.power_w
    excess = gain * 10**0.3 / 1000 - 1
    power = excess / (gain * lambertw(excess / np.e).real) - 1 / gain
    found = pinch.solve(LONE, [[25, 12]], service=service, objective="efficiency")
    assert found.score == pytest.approx(bits(gain * power) / (power + 10**0.3 / 1000), rel=1e-4)
    assert np.linalg.norm(found.beamformer) ** 2 == pytest.approx(power, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "scheme"),
    [
        (pinch.Broadcast, "proposed"),
        (pinch.Broadcast, "no_beamforming"),
        (pinch.Unicast, "hybrid_array"),
        (pinch.Multigroup, "zero_forcing"),
        (pinch.Noma, "digital_array"),
        (pinch.Tdma, "selection"),
        (pinch.Uplink, "array"),
    ],
)
def test_least_power_inverts_the_max_min_rate(kind, scheme):
    points, scenario = users(3, 2), LOW_LOSS.changed(waveguides=3)
    floor = pinch.solve(scenario.changed(power_dbm=15), points, scheme, service=kind()).score
    found = pinch.solve(
        scenario, points, scheme, service=kind(rate_floor=floor), objective="least_power"
    )
    assert found.score == pytest.approx(15, abs=0.15)


def test_a_floor_that_costs_nothing_changes_nothing_and_one_out_of_reach_is_an_outage():
    plain = pinch.solve(LOW_LOSS, users(2, 0), service="unicast", objective="sum_rate")
    low, high = (
        pinch.solve(
            LOW_LOSS, users(2, 0), service=pinch.Unicast(rate_floor=floor), objective="sum_rate"
        )
        for floor in (1, 20)
    )
    assert low.score == pytest.approx(plain.score)
    assert not high.feasible
    assert np.isnan(high.score)


def test_aggregation_adds_the_segments_signals_and_their_noise():
    scenario = pinch.Scenario(4, 1, 100, 20, loss_tangent=0, layout="segments")
    x = np.linspace(scenario.guides.start_m, scenario.guides.end_m, 2001, axis=1)
    best = [np.abs(reference.gains(scenario, [[31, 4]], n, x[n])).max() for n in range(4)]
    found = pinch.solve(scenario, [[31, 4]], "no_beamforming", service="uplink")
    assert found.score == pytest.approx(bits(sum(best) ** 2 / 4), abs=0.01)
    found = pinch.solve(
        scenario, users(3, 0, (100, 20)), "no_beamforming", service="uplink", objective="sum_rate"
    )
    summed = reference.beta(scenario, found.users, found.positions, found.power_ratios).sum(axis=1)
    assert found.score == pytest.approx(bits((np.abs(summed) ** 2).sum() / 4))


SERVICES = [
    pinch.Multigroup(objective="sum_rate", weights=[1, 2, 3], rate_floor=0.1),
    pinch.Noma(0.5, objective="least_power"),
    pinch.Tdma(optimizes="slots", objective="efficiency", rate_floor=0.5),
    pinch.Tdma(False, optimizes="powers", objective="least_power", rate_floor=0.5),
    pinch.Uplink(objective="efficiency"),
    pinch.RateSplitting(),
    pinch.Secrecy(artificial_noise=True),
    pinch.Sensing(illumination_dbm=-70),
    pinch.Harvesting(rate_floor=0.5),
]
ROOMS = {
    "proposed": {"bandwidth_hz": 2e6, "feed": "centre"},
    "naive": {"power_split": "equal", "free_count": True, "site_pitch_m": 8, "user_error_m": 0.01},
    "hybrid_array": {"rician_k_db": 10, "adaptive_beamformer": True, "reflections": "brick"},
}


@pytest.mark.parametrize("scheme", ROOMS)
@pytest.mark.parametrize("service", SERVICES, ids=lambda one: type(one).__name__)
def test_each_works_in_other_rooms(service, scheme):
    scenario, points = LOW_LOSS.changed(user_height_m=1.2, **ROOMS[scheme]), users(3, 1)
    solver = pinch.FastSolver(effort=0.05, max_iterations=1, restarts=0, compares=False)
    found = pinch.solve(scenario, points, scheme, solver, service=service)
    assert found.feasible or scheme == "naive"
    again = pinch.evaluate(scenario, points, found, scheme, service=service)
    assert again.score == pytest.approx(found.score, nan_ok=True)
    assert found.rates_at(found.disturbed(2).snr).shape == (2, len(found.rates))


@dataclass(frozen=True)
class Halved(pinch.RateService):
    def streams(self, system):
        return len(system.users)

    def user_rates(self, system, channels, beamformer):
        power = np.abs(channels.conj() @ beamformer) ** 2
        own = np.einsum("...kk->...k", power)
        return bits(own / (1 + power.sum(axis=-1) - own)) / 2


def test_rates_of_ones_own_get_every_objective():
    mine, built_in = (
        pinch.solve(LOW_LOSS, users(2, 1), "array", service=one, objective="least_power")
        for one in (Halved(rate_floor=2), pinch.Unicast(rate_floor=4))
    )
    assert mine.score == pytest.approx(built_in.score, abs=1e-3)
    assert mine.rates == pytest.approx([2, 2], abs=1e-4)
    assert np.isnan(mine.rate_bound)


@dataclass(frozen=True, eq=False)
class Earlier(pinch.Unicast):
    """Written when `weights` and `rate_floor` were free names."""

    weights: object = None
    rate_floor: str = "none"

    def value(self, system, channels, beamformer):
        return (
            self.rates(self.snr(system, channels, beamformer)) @ self.weights / self.weights.sum()
        )


def test_a_subclass_keeps_its_own_settings_of_those_names():
    found = pinch.solve(
        LOW_LOSS, users(2, 0), "array", service=Earlier(weights=np.array([3.0, -1.0]))
    )
    assert found.score == pytest.approx(found.rates @ [1.5, -0.5])


@pytest.mark.parametrize(
    ("service", "message"),
    [
        (pinch.Unicast(objective="least_power"), "needs a rate_floor"),
        (pinch.Tdma(weights=[1, 2, 3]), "weights lists 3 values for 2 users"),
        (pinch.Sensing(rate_floor=[1, 1]), "rate_floor lists 2 values for 1 users"),
        (pinch.Secrecy(2), "needs a receiver with the role user"),
        (pinch.Harvesting(objective="efficiency"), "leave out objective"),
    ],
)
def test_bad_demands_are_refused(service, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(LOW_LOSS, users(2, 0), "proposed", "fast", service=service)
