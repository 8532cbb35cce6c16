"""Two ways to write one problem give one answer."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinch
from pinch import compatibility
from tests.reference import users

LOW_LOSS = pinch.Scenario.preset("low_loss", antennas=2)
SERVICES = [
    pinch.Broadcast(),
    pinch.Unicast(),
    pinch.Unicast(objective="sum_rate"),
    pinch.Noma(),
    pinch.Noma(1, objective="sum_rate"),
    pinch.Tdma(),
    pinch.Tdma(moving=False),
    pinch.Uplink(),
    pinch.Uplink(objective="sum_rate"),
]
ROOMS = [{}, {"bandwidth_hz": 1e8}, {"user_error_m": 0.01}, {"site_pitch_m": 2}]
cases = given(
    service=st.sampled_from(SERVICES),
    scheme=st.sampled_from(["proposed", "single", "array", "hybrid_array", "distributed"]),
    room=st.sampled_from(ROOMS),
    points=st.integers(0, 1000).map(lambda index: users(2, index)),
)


def idle_subclass(service, method):
    """The service as a subclass whose method only calls its parent's."""
    parent = type(service)

    def as_the_parent(self, *arguments, **more):
        return getattr(parent, method)(self, *arguments, **more)

    idle = object.__new__(type("Idle", (parent,), {method: as_the_parent}))
    vars(idle).update(vars(service))
    return idle


def assert_same(found, right, tolerance=1e-6):
    assert found.feasible == right.feasible
    assert found.score == pytest.approx(right.score, abs=tolerance, nan_ok=True)


@settings(max_examples=40)
@cases
def test_unit_weights(service, scheme, room, points):
    scenario = LOW_LOSS.changed(**room)
    right = pinch.solve(scenario, points, scheme, service=service)
    found = pinch.solve(scenario, points, scheme, service=replace(service, weights=[1, 1]))
    assert_same(found, right)
    assert found.rate_bound == pytest.approx(right.rate_bound)


@settings(max_examples=40)
@cases
def test_a_slack_floor(service, scheme, room, points):
    scenario, service = LOW_LOSS.changed(**room), replace(service, rate_floor=0.0)
    right = pinch.solve(scenario, points, scheme, service=service)
    # Half of what the weakest user gets, both at the carrier and over any band.
    at_carrier = pinch.evaluate(
        scenario.changed(bandwidth_hz=0), points, right, scheme, service=service
    )
    floor = min(right.min_rate, at_carrier.min_rate) / 2
    found = pinch.solve(scenario, points, scheme, service=replace(service, rate_floor=floor))
    assert_same(found, right, 0.01)


@settings(max_examples=40)
@cases
def test_a_band_of_one_hertz(service, scheme, room, points):
    scenario = LOW_LOSS.changed(**room | {"bandwidth_hz": 0})
    right = pinch.solve(scenario, points, scheme, service=service)
    found = pinch.solve(scenario.changed(bandwidth_hz=1), points, scheme, service=service)
    assert_same(found, right, 1e-3)


@pytest.mark.parametrize("method", ["snr", "value", "user_rates"])
@settings(max_examples=15)
@cases
def test_a_subclass_that_changes_nothing(method, service, scheme, room, points):
    scenario = LOW_LOSS.changed(**room)
    right = pinch.solve(scenario, points, scheme, service=service)
    found = pinch.solve(scenario, points, scheme, service=idle_subclass(service, method))
    assert_same(found, right, 1e-3)
    assert found.rate_bound == pytest.approx(right.rate_bound)
    if scenario.is_disturbed:
        assert found.disturbed(3).score == pytest.approx(right.disturbed(3).score, nan_ok=True)


@settings(max_examples=30)
@cases
def test_users_in_another_order(service, scheme, room, points):
    scenario = LOW_LOSS.changed(**room | {"bandwidth_hz": 0})
    right, found = (
        pinch.solve(scenario, one, scheme, service=service) for one in (points, points[::-1])
    )
    assert_same(found, right, 0.05)  # the search takes another path


@pytest.mark.parametrize(
    "service",
    [
        pinch.Broadcast(weights=[1] * 3),
        pinch.Broadcast(rate_floor=0.01),
        idle_subclass(pinch.Broadcast(), "snr"),
    ],
)
def test_robust_takes_them_for_one_problem_too(service):
    scenario, points = LOW_LOSS.changed(user_error_m=0.1), users(3, 0)
    found, right = (
        pinch.solve(scenario, points, "robust", service=s) for s in (service, "broadcast")
    )
    means = [one.disturbed(200).score.mean() for one in (found, right)]
    assert means[0] == pytest.approx(means[1], abs=0.15)


@pytest.mark.parametrize("weights", [None, [1, 1], [2, 2]])
def test_nomas_floor_has_one_meaning(weights):
    service = pinch.Noma(2, objective="sum_rate", weights=weights)
    over_band = pinch.solve(LOW_LOSS.changed(bandwidth_hz=4e8), users(2, 0), service=service)
    assert over_band.feasible
    assert 2 - 1e-7 < over_band.min_rate < 2.01
    out_of_reach = pinch.solve(LOW_LOSS, users(2, 0), service=replace(service, rate_floor=15))
    assert not out_of_reach.feasible
    assert np.isnan(out_of_reach.score)


def test_a_subclass_that_differs_only_at_the_optimum_keeps_its_meaning():
    best = pinch.solve(LOW_LOSS, users(2, 0), service="unicast")

    class Notched(pinch.Unicast):
        def snr(self, system, channels, beamformer):
            snr = super().snr(system, channels, beamformer)
            return np.where(np.isclose(snr, best.snr.min(), rtol=1e-3), snr / 4, snr)

    found = pinch.solve(LOW_LOSS, users(2, 0), service=Notched())
    assert best.score - 0.1 < found.score != pytest.approx(best.score, abs=1e-4)


def test_a_subclass_that_changes_the_rates_changes_the_score():
    class Halved(pinch.Unicast):
        def user_rates(self, system, channels, beamformer):
            return super().user_rates(system, channels, beamformer) / 2

    found, whole = (pinch.solve(LOW_LOSS, users(2, 0), service=s) for s in (Halved(), "unicast"))
    assert found.score == pytest.approx(whole.score / 2, abs=0.02)
    assert np.isnan(found.rate_bound)


@pytest.mark.parametrize("service", [*SERVICES[::2], pinch.Unicast(rate_floor=1), pinch.Secrecy()])
def test_a_solve_needs_nothing_of_the_compatibility_module(service, monkeypatch):
    for source in (compatibility._OfEveryService, compatibility._OfStreamServices):
        for name in (name for name in vars(source) if not name.startswith("_")):
            for kind in (pinch.Service, pinch.Unicast, pinch.Noma, pinch.Tdma, pinch.Uplink):
                monkeypatch.delattr(kind, name, raising=False) if name in vars(kind) else None
    scenario = LOW_LOSS.changed(user_error_m=0.01, adaptive_beamformer=True)
    assert np.isfinite(pinch.solve(scenario, users(2, 0), service=service).disturbed(2).score).all()


@pytest.mark.parametrize("service", [*SERVICES[1:5], *SERVICES[6:], pinch.Unicast(rate_floor=1)])
def test_the_methods_of_earlier_releases_still_answer(service):
    problem, rng = pinch.Problem(LOW_LOSS, users(2, 0), service=service), np.random.default_rng(0)
    found = pinch.solve(LOW_LOSS, problem.users, service=service)
    channels = problem.channels(found)
    first = service.first_beamformer(problem, channels)
    for better in (
        service.adapted(problem, channels[None], first, rng),
        service.tuned(problem, channels[None], first, 2, rng)[0],
    ):
        assert problem.values(channels[None], better) == pytest.approx(found.score, abs=0.01)
    assert service.following(problem, channels[None], first).shape[-first.ndim :] == first.shape
    held = service.committed(problem, channels, found.beamformer)
    assert held.snr(problem, channels, found.beamformer) == pytest.approx(found.snr)
    assert service.upper_bound(problem).value >= found.score
    assert service.task(problem).streams >= 1
    assert service.precoding(problem, channels, first).ndim == 1
    assert "streams" in service.kernels


def test_a_subclass_from_before_weights_keeps_its_own():
    @dataclass(frozen=True, kw_only=True)
    class Named(pinch.Unicast):
        weights: str = "first"

        def value(self, system, channels, beamformer):
            return self.rates(self.snr(system, channels, beamformer))[..., 0]

    found = pinch.solve(LOW_LOSS, users(2, 0), service=Named())
    assert found.score == pytest.approx(found.rates[0])
    assert found.service.metric.column == "min_rate"
