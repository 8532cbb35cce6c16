"""The streams' objectives against the services' NumPy, and gradients against differences."""

import numba
import numpy as np
import pytest

import pinch
from pinch.kernels.antennas import EVERYTHING
from pinch.kernels.conversion import model_of
from pinch.kernels.streams.objective import make_scratch, objective
from pinch.kernels.streams.oracle import no_oracle
from pinch.solvers import starts
from pinch.solvers.backends.differences import FiniteDifferences
from pinch.solvers.backends.structure import structure_of
from tests.pinch import own_services as own
from tests.reference import users


@numba.njit
def evaluated(model, task, state, sharpness, oracle):
    scratch, gradient = make_scratch(model, task, oracle), np.zeros(len(state))
    multipliers = np.ones(len(scratch.signals.softmax))
    free = np.int64(EVERYTHING)
    value = objective(model, task, scratch, multipliers, sharpness, free, state, gradient)
    return value, gradient, scratch.signals.feeds


def precoder_state(problem, design):
    given = problem.evaluator.calls.pick(problem.arguments(design), 0)
    return problem.backend.precoder_state(problem, given)


@pytest.mark.parametrize("name", ["min_rate", "sum_rate"])
@pytest.mark.parametrize(
    ("kind", "settings", "wiring"),
    [
        (pinch.Unicast, {}, pinch.Wiring()),
        (pinch.Multigroup, {}, pinch.Wiring()),
        (pinch.Multigroup, {}, pinch.Wiring(dedicated=True)),
        (pinch.Tdma, {"moving": False}, pinch.Wiring()),
        (pinch.Noma, {"rate_floor": 0.2}, pinch.Wiring()),
        (pinch.Uplink, {}, pinch.Wiring()),
    ],
)
def test_the_objective_and_its_gradient(kind, settings, wiring, name):
    settings = {} if kind is pinch.Noma and name == "min_rate" else settings
    service, rng = kind(objective=name, **settings), np.random.default_rng(0)
    scenario = pinch.Scenario.preset("low_loss", waveguides=3, antennas=2, power_dbm=5)
    problem = pinch.Problem(scenario, users(4, 1), wiring=wiring, service=service)
    design = starts.random(problem, rng)
    model, task = model_of(problem)._replace(feed_is_free=False), problem.backend.task(problem)
    precoding = precoder_state(problem, design)
    state = np.concatenate([design.positions.ravel(), np.ones(9), np.zeros(3), precoding])
    value, _, feeds = evaluated(model, task, state, 1e9, no_oracle())
    beamformer = problem.backend.beamformer_of(
        problem, problem.channels(design), problem.backend.by_waveguide(problem, feeds)
    )
    exact = problem.value(pinch.Design(design.positions, design.power_ratios, beamformer))
    rates = service.rates(np.full(4, np.exp(value)))
    assert exact == pytest.approx(service.sum_rate(rates) if service.sums else rates[0], rel=1e-5)
    gradient = evaluated(model, task, state, 3.0, no_oracle())[1]
    for i in [*range(12), *range(18, len(state) - 3 * wiring.dedicated)]:
        step = np.eye(len(state))[i] * 1e-7
        change = (
            evaluated(model, task, state + step, 3.0, no_oracle())[0]
            - evaluated(model, task, state - step, 3.0, no_oracle())[0]
        )
        assert gradient[i] == pytest.approx(change / 2e-7, rel=1e-3, abs=5e-3 if i < 6 else 1e-6)


@pytest.mark.parametrize(
    ("service", "wiring"),
    [
        (own.Terms(), {}),
        (own.Weakest(), {}),
        (own.Frugal(1e-3), {}),
        (own.Terms(), {"dedicated": True}),
        (own.Capped(), {}),
        (own.Capped(), {"chain": 2}),
        (own.Terms(), {"chain": 2}),
        (own.Located(), {"chain": 2}),
        (pinch.Multigroup(objective="efficiency", weights=[1, 2, 3]), {}),
        (pinch.RateSplitting(objective="sum_rate"), {}),
        (own.Splitter(), {}),
        (own.Located(), {}),
    ],
)
def test_the_gradient_of_an_objective_of_ones_own(service, wiring):
    rng, is_chained = np.random.default_rng(0), "chain" in wiring
    scenario = pinch.Scenario.preset("low_loss", waveguides=4, antennas=1, power_dbm=5)
    problem = pinch.Problem(scenario, users(3, 1), wiring=pinch.Wiring(**wiring), service=service)
    design = starts.random(problem, rng)
    model, task = model_of(problem)._replace(feed_is_free=False), problem.backend.task(problem)
    precoding = precoder_state(problem, design)
    precoding = precoding - 0.01 * rng.random(len(precoding)) * ("dedicated" not in wiring)
    state = np.concatenate(
        [design.positions.ravel(), np.ones(8), rng.random(4) * is_chained, precoding]
    )
    oracle = FiniteDifferences(structure_of(problem), task, True, True, {})
    with oracle.answering(np.inf, 0.0):
        gradient = evaluated(model, task, state, 3.0, oracle.arrays)[1]
        frees = [*range(4), *range(12, 12 + 4 * is_chained)]
        frees += [*range(16, len(state) - (5 if "dedicated" in wiring else 0))]
        for i in frees:
            if i == len(state) - task.extras and service.full_power:
                continue
            step = np.eye(len(state))[i] * 1e-7
            ends = [evaluated(model, task, state + s, 3.0, oracle.arrays)[0] for s in (step, -step)]
            assert gradient[i] == pytest.approx(
                (ends[0] - ends[1]) / 2e-7, rel=2e-3, abs=0.02 if i < 4 else 2e-4
            ), i
