"""Try a user's service on random designs: learn how to call it, and refuse a faulty one."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.bounds.gains import highest_gains
from pinch.evaluator.calls import NEEDS, Arguments, BatchedService, Conduct
from pinch.evaluator.levels import count_of, variables_at
from pinch.model.system import System
from pinch.services.adapters import innermost
from pinch.services.base import Metric, Service
from pinch.services.subclasses import redefines
from pinch.services.variables import Variable
from pinch.validation import InputError

SAMPLES = 23  # a count that no axis is likely to share, so that a wrong broadcast shows
ONE_AT_A_TIME = Conduct(is_trusted=False, batches_channels=False, batches_all=False)
ARGUMENTS = "self", "system", "channels", "beamformer", *NEEDS
# Rounding is measured along a line of steps this short, and counts as coarse above this size.
ROUNDING_STEP, COARSE = 1e-5, 1e-10


def require_contract(service: Service, system: System) -> None:
    """Raise InputError unless the service declares its metric, needs and variables rightly."""
    name = type(service).__name__
    if not isinstance(getattr(service, "metric", None), Metric):
        raise InputError(f"{name} needs a metric, as in pinch.Metric('merit', 'merit', 'dB')")
    if unknown := set(service.needs) - set(NEEDS):
        raise InputError(f"{name}.needs has {min(unknown)!r}; choose from {', '.join(NEEDS)}")
    variables = service.variables(system)
    if not all(isinstance(one, Variable) for one in variables.values()):
        raise InputError(f"{name}.variables must give a pinch.Variable or Choice for each name")
    if taken := set(variables) & set(ARGUMENTS):
        raise InputError(f"{name}'s variable {min(taken)} is called like an argument; rename it")


def random_designs(service: Service, system: System) -> Arguments:
    """SAMPLES designs from a fixed seed, with channels up to 30 dB below the system's best."""
    scenario, users, rng = system.scenario, len(system.users), np.random.default_rng(0)
    streams, variables = service.streams(system), service.variables(system)

    def normal(*shape: int) -> ComplexArray:
        return rng.normal(size=(SAMPLES, *shape, 2)).view(complex)[..., 0] / 2**0.5

    slots, ports = (system.slots,) if system.slots else (), scenario.guides.ports
    gain = highest_gains(system).mean() / scenario.power_w / scenario.antennas
    links = normal(*slots, users, len(ports), scenario.antennas) * (gain or 1.0) ** 0.5
    links *= 10 ** rng.uniform(-1.5, 0, (SAMPLES, *slots, users, 1, 1))
    beams = normal(*slots, len(ports), streams or 1) * ports.sends[:, None]
    beams *= 10 ** rng.uniform(-1.5, 0, (SAMPLES, *slots, 1, streams or 1))
    beams *= scenario.power_w**0.5 / np.linalg.norm(beams, axis=(-2, -1), keepdims=True)
    if not service.full_power:
        beams *= 10 ** rng.uniform(-1, 0, (SAMPLES, *slots, 1, 1))
    start_m, end_m = scenario.guides.start_m[:, None], scenario.guides.end_m[:, None]
    shape = *((users,) if service.moves_between_users else slots), *scenario.guides.packed_m.shape
    known = {"positions": np.sort(rng.uniform(start_m, end_m, (SAMPLES, *shape))), "links": links}
    keywords = {name: known[name] for name in service.needs}
    keywords |= variables_at(variables, rng.uniform(0.1, 0.9, (SAMPLES, count_of(variables))))
    return Arguments(links.sum(axis=-1), beams if streams else beams[..., 0], keywords)


def try_service(service: Service, system: System, sample: Arguments) -> Conduct:
    """How the service may be called. Raises InputError if it is random or contradicts itself."""
    calls = BatchedService(service, system, ONE_AT_A_TIME)
    with np.errstate(all="ignore"):
        first = calls.one("value", *calls.pick(sample, 0))
        if first is None or first.size != 1:
            found = "None" if first is None else f"shape {first.shape}"
            raise InputError(f"{calls.name}.value must give one number, not {found}")
        _require_repeatable(calls, sample)
        calls.conduct = calls.conduct._replace(rounding=_rounding(calls, sample))
        calls.conduct = calls.conduct._replace(has_terms=_has_terms(calls, sample))
        _require_rising_score(service, float(first.item()))
        shared = calls.pick(sample, 0)._replace(channels=sample.channels)
        return calls.conduct._replace(
            batches_channels=_batches(calls, shared), batches_all=_batches(calls, sample)
        )


def agree(one: Any, other: Any, rounding: float = 0.0) -> bool:
    """Whether two arrays of answers are the same, up to their rounding."""
    size = np.abs(np.nan_to_num(other, posinf=0, neginf=0)).max(initial=0)
    slack = max(1e-9, 100 * rounding) * size
    is_close = np.shape(one) == np.shape(other) and np.allclose(one, other, 1e-7, slack, True)
    return bool(is_close)


def _value_and_constraints(calls: BatchedService, given: Arguments) -> FloatArray:
    return np.column_stack([calls.value(given), calls.constraints(given)])


def _require_repeatable(calls: BatchedService, sample: Arguments) -> None:
    """Slopes come from differences of 1e-7, which any noise would drown."""
    first, second = (_value_and_constraints(calls, sample) for _ in range(2))
    size = np.abs(np.nan_to_num(first, posinf=0, neginf=0)).max(axis=0)
    if not np.isclose(first, second, 0, 1e-12 * size, equal_nan=True).all():
        raise InputError(
            f"{calls.name} gives different answers for one design, by up to "
            f"{np.nanmax(np.abs(first - second)):.2g}, so no search can follow it. If it uses "
            "random numbers, draw them once in __init__. For a mean over random channels, give "
            "the scenario a disturbance and set risk; for a simulated error rate, write measure"
        )


def _rounding(calls: BatchedService, sample: Arguments) -> float:
    """The answers' relative noise, from third differences along a short line; 0 if it is fine.

    This also finds single precision within a service that returns double.
    """
    some, line = calls.pick(sample, slice(7)), []
    phasors = np.exp(1j * np.arange(some.channels[0].size)).reshape(some.channels.shape[1:])
    for step in np.arange(7) * ROUNDING_STEP:
        moved = Arguments(
            some.channels * (1 + step * phasors), some.beamformer * (1 - step), some[2]
        )
        line.append(_value_and_constraints(calls, moved))
    answers = np.nan_to_num(line, posinf=0, neginf=0)
    noise = np.median(np.abs(np.diff(answers, 3, axis=0)).mean(axis=0), axis=0)
    rounding = float((noise / (np.abs(answers).max(axis=(0, 1)) + 1e-300)).max())
    if rounding < COARSE:
        return 0.0
    warnings.warn(
        f"{calls.name} answers with a precision of about {rounding:.0e}, as in single precision "
        "(float32). The search takes longer steps for it, and may end a little lower; for final "
        "numbers, work in float64",
        stacklevel=2,
    )
    return rounding


def _has_terms(calls: BatchedService, sample: Arguments) -> bool:
    """Whether the value follows from the terms. Inherited ones may belong to another value."""
    if calls.one("terms", *calls.pick(sample, 0)) is None:
        return False
    from_terms = calls.value_of_terms(calls.terms(sample))
    if agree(from_terms, calls.value(sample), calls.conduct.rounding):
        return True
    if redefines(type(innermost(calls.service)), "terms"):
        raise InputError(f"{calls.name}.value must be the least of its terms; mend one of them")
    return False


def _require_rising_score(service: Service, value: float) -> None:
    if not np.isfinite(value):
        return
    low, high = service.score(np.array([0, 0.1]) * (abs(value) + 1e-9) + value)
    if service.metric.sign * (high - low) < 0:
        direction = "fall" if service.metric.lower_is_better else "rise"
        raise InputError(
            f"{service._name}.value is always raised, so its score must {direction} with "
            "it; mend score, or the metric's lower_is_better"
        )


def _batches(calls: BatchedService, given: Arguments) -> bool:
    """Whether one call on these designs gives what a call for each does."""
    if not calls.service.batched:
        return False
    at_once = calls.conduct._replace(batches_channels=True, batches_all=True)
    batched = BatchedService(calls.service, calls.system, at_once)
    methods: list[Callable[[BatchedService, Arguments], FloatArray]] = [
        BatchedService.value,
        BatchedService.terms,
        BatchedService.constraints,
    ]
    try:
        return all(
            agree(ask(batched, given), ask(calls, given), at_once.rounding) for ask in methods
        )
    except Exception:  # one at a time, a real fault shows again
        return False
