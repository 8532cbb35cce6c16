"""The search on objectives that it was not written for."""

import pickle
import signal

import numpy as np
import pytest
from scipy.optimize import brentq

import pinch
from tests import reference
from tests.pinch import own_services as own
from tests.reference import users

LOW_LOSS = pinch.Scenario.preset("low_loss", waveguides=3, antennas=2)


@pytest.mark.parametrize(
    "scheme", ["proposed", "array", "hybrid_array", "digital_array", "zero_forcing", "dedicated"]
)
@pytest.mark.parametrize(
    ("service", "objective"),
    [(own.Weakest(), "min_rate"), (own.Terms(), "min_rate"), (own.Total(), "sum_rate")],
)
def test_unicast_as_ones_own_matches_the_built_in_one(service, objective, scheme):
    points = users(3, 2)
    built_in = pinch.solve(LOW_LOSS, points, scheme, service="unicast", objective=objective)
    found = pinch.solve(LOW_LOSS, points, scheme, service=service)
    assert built_in.score - 0.02 < found.score <= built_in.rate_bound
    judged = pinch.evaluate(LOW_LOSS, points, found, scheme, service="unicast", objective=objective)
    assert judged.score == pytest.approx(found.score)


@pytest.mark.parametrize("scheme", ["digital_array", "proposed"])
def test_least_power_inverts_the_max_min_rate(scheme):
    points = users(3, 3)
    found = pinch.solve(LOW_LOSS, points, scheme, service=own.Frugal())

    def excess(power_dbm):
        scenario = LOW_LOSS.changed(power_dbm=power_dbm)
        return pinch.solve(scenario, points, scheme, service="unicast").score - 4

    assert found.feasible
    assert (
        own.rates(
            reference.beta(found.scenario, points, found.positions, found.power_ratios),
            found.beamformer,
        ).min()
        >= 4 - 1e-8
    )
    assert found.score == pytest.approx(
        brentq(excess, -20, 30, xtol=1e-3), abs=0.3 if scheme == "proposed" else 0.01
    )


@pytest.mark.parametrize("floor", [0.01, 0.5, 3, 12])
def test_one_users_least_power_has_a_closed_form(floor):
    gain = pinch.solve(LOW_LOSS, [[25, 12]]).snr[0]
    found = pinch.solve(LOW_LOSS, [[25, 12]], service=own.Frugal(floor))
    assert found.score == pytest.approx(30 + reference.db((2**floor - 1) / gain), abs=0.05)


def test_a_constraint_out_of_reach_is_an_outage():
    points = users(3, 3)
    best = pinch.solve(LOW_LOSS, points, service="unicast")
    missed = pinch.solve(LOW_LOSS, points, service=own.Frugal(best.rate_bound + 0.1))
    assert not missed.feasible
    assert np.isnan(missed.score)
    assert "outage" in repr(missed)
    assert pinch.solve(LOW_LOSS, points, service=own.Frugal(best.score - 0.3)).feasible
    assert not pinch.evaluate(LOW_LOSS, points, best, service=own.Frugal(20)).feasible


def test_a_limit_on_each_waveguide_gives_equal_gain_transmission():
    found = pinch.solve(LOW_LOSS, [[9, 4]], "conventional", service=own.Capped())
    gains = np.abs(reference.beta(found.scenario, found.users, found.positions, found.power_ratios))
    assert found.score == pytest.approx(np.log2(1 + gains.sum() ** 2 / 3), abs=1e-3)


@pytest.mark.parametrize("solver", ["fast", pinch.SwarmSolver(generations=20), "elementwise"])
def test_a_services_own_variables_are_chosen(solver):
    scenario = pinch.Scenario(1, 1, length_m=10, power_dbm=10)
    gain = pinch.solve(scenario, [[2, 18]]).snr[0]
    found = pinch.solve(scenario, [[2, 18]], solver=solver, service=own.Splitter())
    assert found.variables["share"] == pytest.approx([100 / gain], rel=0.01)
    assert found.score == pytest.approx(np.log2(1 + gain - 100), abs=0.01)
    beyond = pinch.Design(found.positions, found.power_ratios, found.beamformer, {"share": [2]})
    with pytest.raises(pinch.InfeasibleDesignError, match="share"):
        pinch.evaluate(scenario, [[2, 18]], beyond, service=own.Splitter())


def test_positions_and_links_against_brute_force():
    scenario, points = pinch.Scenario.preset("low_loss", antennas=1), users(2, 5)
    x = np.stack(np.meshgrid(*[np.linspace(0, 40, 201)] * 2), axis=-1).reshape(-1, 2)
    links = np.stack([reference.gains(scenario, points, n, x[:, n]).T for n in (0, 1)], axis=-1)
    terms = own.Located().terms(
        pinch.Problem(scenario, points), None, None, x[..., None], links[..., None]
    )
    found = pinch.solve(scenario, points, service=own.Located())
    assert found.score == pytest.approx(terms.min(axis=1).max(), abs=0.02)


def test_roles_come_last_unless_they_are_given():
    points = users(3, 1)
    last = pinch.solve(LOW_LOSS, points, "digital_array", service=own.Secret())
    roles = ["spy", "user", "user"]
    first = pinch.solve(LOW_LOSS, points[::-1], "digital_array", service=own.Secret(), roles=roles)
    assert last.roles == ("user", "user", "spy")
    assert first.score == pytest.approx(last.score, abs=1e-3)
    assert last.snr[2] < 1 < last.snr[:2].min()
    assert "Spy" in [text.get_text() for text in last.plot().legends[0].get_texts()]
    with pytest.raises(pinch.InputError, match="knows only user, spy"):
        pinch.solve(LOW_LOSS, points, service=own.Secret(), roles=["user", "user", "eve"])


SCHEMES = (
    "proposed ideal no_beamforming single naive conventional robust selection array hybrid_array"
)
ROOMS = [
    {
        "power_split": "equal",
        "feed": "centre",
        "obstacles": reference.obstacles(6, 1),
        "user_error_m": 0.01,
    },
    {
        "power_split": "proportional",
        "site_pitch_m": 2,
        "rician_k_db": 10,
        "adaptive_beamformer": True,
    },
]


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize("service", [own.Splitter(), own.Located(), own.Secret()])
def test_every_scheme_works_in_every_room(service, room):
    scenario = pinch.Scenario.preset("low_loss", antennas=2, **room)
    points, quick = (
        pinch.UniformPlacement(2).sample(scenario),
        pinch.FastSolver(effort=0.05, max_iterations=1),
    )
    for name in SCHEMES.split():
        scheme = pinch.Robust(draws=2) if name == "robust" else name
        found = pinch.solve(scenario, points, scheme, quick, service=service)
        again = pinch.evaluate(scenario, points, found, scheme, service=service)
        assert again.score == pytest.approx(found.score, nan_ok=True)
        assert found.feasible or name == "naive", name  # whose loss breaks a tight constraint
        assert found.disturbed(2).score.shape == (2,)


class Doubled(pinch.Unicast):
    def value(self, system, channels, beamformer):
        return 10 * self.rates(self.snr(system, channels, beamformer))[..., 0]


def test_a_subclass_with_another_value_is_searched_and_bounded_as_its_own():
    found = pinch.solve(LOW_LOSS, users(3, 0), service=Doubled())
    assert found.score == pytest.approx(10 * pinch.solve(LOW_LOSS, users(3, 0)[:1]).score, abs=0.2)
    assert np.isnan(found.rate_bound)
    assert found.rates[0] == pytest.approx(found.score / 10)


class Released(pinch.Service):
    """Batched over the channels alone, and calling what it once inherited."""

    metric, batched = own.RATE, True

    def snr(self, system, channels, beamformer):
        return 2 * super().snr(system, channels, beamformer)

    def value(self, system, channels, beamformer):
        assert beamformer.ndim == 1
        return self.rates(self.snr(system, channels, beamformer)).min(axis=-1) - abs(beamformer[0])


def test_a_service_of_the_last_release_still_works():
    found = pinch.solve(LOW_LOSS, users(2, 0), service=Released())
    assert found.snr == pytest.approx(2 * reference.snr(LOW_LOSS, found.users, found))
    assert found.score > pinch.solve(LOW_LOSS, users(2, 0)).score
    column, _, _ = metric = pickle.loads(pickle.dumps(own.Frugal.metric))
    assert (column, metric.lower_is_better) == ("watts_dbm", True)


def test_what_a_service_raises_and_an_interrupt_reach_the_caller():
    class Fragile(own.Plain):
        calls = 0

        def value(self, *arguments):
            self.calls += 1
            return super().value(*arguments) + 0 // (self.calls < 2000)

    with pytest.raises(ZeroDivisionError):
        pinch.solve(LOW_LOSS, users(3, 0), service=Fragile())
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(5):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            with pytest.raises(KeyboardInterrupt):
                pinch.solve(
                    LOW_LOSS, users(3, 0), solver=pinch.FastSolver(effort=100), service=own.Terms()
                )
    finally:
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"value": lambda self, *a: own.rates(*a[1:]).sum()}, "least of its terms"),
        ({"terms": pinch.Service.terms}, "needs the method value"),
        ({"metric": own.Frugal.metric}, "score must fall"),
        ({"needs": ["angles"]}, "choose from positions, links"),
        ({"value": lambda self, *a: own.rates(*a[1:])}, "one number"),
    ],
)
def test_a_service_that_contradicts_itself_is_refused(members, message):
    with pytest.raises(pinch.InputError, match=message):
        pinch.check_solvable(
            LOW_LOSS, users(2, 0), "proposed", "fast", service=type("Odd", (own.Terms,), members)()
        )
