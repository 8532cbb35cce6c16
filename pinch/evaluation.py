"""Score many designs at once, as the judge of a learned design must."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.model.channel import Placed, antenna_channels, waveguide_channels
from pinch.model.design import TOLERANCE, Design, antenna_faults
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, sight
from pinch.model.waveguide import ratios_of, split_shares
from pinch.model.wiring import Wiring
from pinch.names import scheme_of, service_of
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.tdma import Tdma
from pinch.solvers import turns
from pinch.solvers.base import Run
from pinch.solvers.blocks import search_of
from pinch.solvers.searches.averaging import mended_for_band
from pinch.solving import posed
from pinch.validation import InputError

RESTARTS = 8
Arrays = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Each array has the designs on its first axis.

    allowed: the design keeps to the hardware's constraints and the scheme's rules. If not, its
        numbers are NaN.
    feasible: it also meets the service's constraints. If not, its score is NaN.
    beamformer, variables: as given, or as found.
    """

    score: FloatArray
    feasible: BoolArray
    allowed: BoolArray
    snr: FloatArray
    rates: FloatArray
    beamformer: ComplexArray
    variables: Mapping[str, FloatArray]


def evaluate_many(
    scenario: Scenario,
    users: ArrayLike,
    positions: ArrayLike,
    power_ratios: ArrayLike | None = None,
    beamformer: ArrayLike | None = None,
    scheme: str | Scheme = "proposed",
    *,
    service: str | Service = "broadcast",
    objective: str | None = None,
    roles: Sequence[str] | None = None,
    variables: Mapping[str, ArrayLike] | None = None,
    seed: Seed = 0,
) -> Evaluations:
    """`evaluate`, for arrays with a leading axis. One without that axis holds for all designs.

    Without `power_ratios`, each waveguide's antennas share its power evenly, or as the split says.
    Without `beamformer`, the best one is searched for, as are the service's variables if they are
    left out too. A design that breaks a rule is marked, and raises no error.
    """
    rules, served = scheme_of(scheme), service_of(service, objective)
    points = _checked_users(scenario, users)
    problem = posed(scenario, points.reshape(-1, *points.shape[-2:])[0], rules, served, roles)
    given = {"users": points, "positions": positions, "power_ratios": power_ratios}
    arrays = _stacked(problem, given | {"beamformer": beamformer}, variables or {})
    rng, count = generator(seed, Stream.ADAPTATION), len(arrays["users"])
    # Code of the user's may look at where the users are, and must then see each design's own.
    is_ours = all(type(one).__module__.startswith("pinch.") for one in (rules, served))
    is_apart = points.ndim == 3 and not is_ours
    with np.errstate(all="ignore"):
        if is_apart or not _can_batch(problem, arrays):
            found = [
                _one(
                    posed(scenario, one["users"], rules, served, roles)
                    if points.ndim == 3
                    else problem,
                    one,
                    rng,
                )
                for one in (_picked(arrays, i) for i in range(count))
            ]
        else:
            found = [
                _batch(problem, _picked(arrays, some), rng) for some in _chunks(problem, count)
            ]
    whole = {name: np.concatenate([one[name] for one in found]) for name in found[0]}
    allowed, met = whole.pop("allowed"), whole.pop("met")
    for name, is_shown in (("score", allowed & met), ("snr", allowed), ("rates", allowed)):
        whole[name][~is_shown] = np.nan
    own = {name[1:]: whole.pop(name) for name in list(whole) if name.startswith(".")}
    return Evaluations(**whole, feasible=allowed & met, allowed=allowed, variables=own)


def _checked_users(scenario: Scenario, users: ArrayLike) -> FloatArray:
    points = _numbers("users", users, float)
    if points.ndim != 3 or not len(points):
        return scenario.check_users(points)
    scenario.check_users(points[0])
    if misplaced := scenario.first_misplaced(points.reshape(-1, points.shape[-1])):
        index, k = divmod(int(misplaced[0]), points.shape[1])
        raise InputError(f"users[{index}, {k}] = {points[index, k].tolist()} {misplaced[1]}")
    return points


def _numbers(name: str, given: ArrayLike, kind: type) -> Any:
    try:
        return np.asarray(given, kind)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def _stacked(problem: Problem, given: Arrays, variables: Mapping[str, ArrayLike]) -> Arrays:
    """All with one leading axis. The names of the service's variables get a dot in front."""
    scenario, machinery, users = problem.scenario, problem.machinery, len(problem.users)
    declared, streams = machinery.variables(problem), machinery.streams(problem)
    if set(variables) != set(declared) and (variables or given["beamformer"] is not None):
        raise InputError(f"variables must have {sorted(declared)}, not {sorted(variables)}")
    antennas = (*[users] * machinery.moves_between_users, scenario.waveguides, scenario.antennas)
    shapes = {"users": problem.users.shape, "positions": antennas, "power_ratios": antennas}
    shapes["beamformer"] = (scenario.waveguides, *([streams] if streams else []))
    shapes |= {f".{name}": one.shape for name, one in declared.items()}
    given = given | {f".{name}": values for name, values in variables.items()}
    arrays = {
        name: _numbers(name, values, complex if name == "beamformer" else float)
        for name, values in given.items()
        if values is not None
    }
    counts = {name: len(one) for name, one in arrays.items() if one.ndim > len(shapes[name])}
    count = next(iter(counts.values()), 1)
    for name, one in arrays.items():
        if one.shape not in (shapes[name], (count, *shapes[name])) or not count:
            raise InputError(
                f"{name.lstrip('.')} must have the shape {(count or 1, *shapes[name])}, or "
                f"{shapes[name]} for all designs; not {one.shape}"
            )
    if "power_ratios" not in arrays:
        places = scenario.guides.clipped(arrays["positions"])
        arrays["power_ratios"] = ratios_of(scenario, places, split_shares(scenario, places))
    return {name: np.broadcast_to(one, (count, *shapes[name])) for name, one in arrays.items()}


def _can_batch(problem: Problem, arrays: Arrays) -> bool:
    machinery = problem.machinery
    if problem.scenario.bandwidth_hz or machinery.moves_between_users:
        return False
    chooses_more = machinery.variables(problem) or isinstance(problem.service, Tdma)
    return "beamformer" in arrays or not (chooses_more or problem.fixed_beamformer is not None)


def _chunks(problem: Problem, count: int) -> Iterator[slice]:
    scenario = problem.scenario
    size = len(problem.users) * scenario.waveguides * scenario.antennas
    size *= (1 + len(scenario.obstacles)) * 8 * scenario.path_count
    step = max(NUMBERS_AT_ONCE // size, 1)
    return (slice(first, first + step) for first in range(0, count, step))


def _picked(arrays: Arrays, index: int | slice) -> Arrays:
    return {name: one[index] for name, one in arrays.items()}


def _variables(arrays: Arrays) -> Arrays:
    return {name[1:]: one for name, one in arrays.items() if name.startswith(".")}


def _batch(problem: Problem, arrays: Arrays, rng: np.random.Generator) -> Arrays:
    scenario, count = problem.scenario, len(arrays["users"])
    allowed = np.all([np.isfinite(a).reshape(count, -1).all(axis=1) for a in arrays.values()], 0)
    x, p = (
        np.nan_to_num(arrays[name], posinf=0, neginf=0) for name in ("positions", "power_ratios")
    )
    faults = list(antenna_faults(scenario, x, p).values())
    if problem.fixed_positions is not None:
        faults.append(np.abs(x - problem.fixed_positions) > TOLERANCE * scenario.wavelength_m)
    allowed &= ~np.concatenate(faults, axis=-1).any(axis=(1, 2))
    x, p = scenario.guides.clipped(x), np.clip(p, 0, 1 + TOLERANCE)
    links = antenna_channels(scenario, sight(scenario, arrays["users"]), x)
    channels, variables = waveguide_channels(scenario, links, p), _variables(arrays)
    service = problem.serving(
        Design(x[0], p[0], np.zeros(0, complex), variables), Placed(x, p, links)
    )
    if (beamformer := arrays.get("beamformer")) is None:
        start = service.first_beamformer(problem, channels[allowed.argmax()] + 1e-30)
        beamformer = service.adapted(problem, channels, start, rng)
    weights = np.nan_to_num(beamformer)
    if problem.wiring == Wiring() and problem.fixed_beamformer is None and _has_one_budget(problem):
        spent_w = (weights.real**2 + weights.imag**2).reshape(count, -1).sum(axis=1)
        allowed &= spent_w <= scenario.power_w * (1 + TOLERANCE)
    else:
        allowed &= [
            not service.violations(problem, *one) for one in zip(channels, weights, strict=True)
        ]
    for name, declared in problem.machinery.variables(problem).items():
        allowed &= [declared.allows(one, TOLERANCE) for one in variables[name]]
    value, snr = service.value(problem, channels, weights), service.snr(problem, channels, weights)
    found = _judged(service, value, snr) | {"allowed": allowed, "beamformer": beamformer}
    return found | {f".{name}": one for name, one in variables.items()}


def _has_one_budget(problem: Problem) -> bool:
    kind = type(problem.service)
    return kind.violations.__module__.startswith("pinch.") and not issubclass(kind, Tdma)  # type: ignore[attr-defined]


def _one(problem: Problem, arrays: Arrays, rng: np.random.Generator) -> Arrays:
    """With a leading axis of one."""
    scenario, x, p = problem.scenario, arrays["positions"], arrays["power_ratios"]
    plain = problem.design(scenario.guides.packed_m, variables=_variables(arrays))
    design = Design(
        x, p, arrays.get("beamformer", plain.beamformer), _variables(arrays) or plain.variables
    )
    if "beamformer" not in arrays and not any(
        map(problem.placement_violations, *(a.reshape(-1, *a.shape[-2:]) for a in (x, p)))
    ):
        design = _beamformed(problem, design, bool(_variables(arrays)), rng)
    judged = design if (allowed := not problem.violations(design)) else plain
    found = _judged(problem.serving(judged), np.array(problem.value(judged)), problem.snr(judged))
    found |= {"allowed": allowed, "beamformer": design.beamformer}
    found |= {f".{name}": one for name, one in design.variables.items()}
    return {name: np.array([one]) for name, one in found.items()}


def _beamformed(problem: Problem, design: Design, holds: bool, rng: np.random.Generator) -> Design:
    """holds: the design's variables stay as they are."""
    channels, service, narrow = problem.channels(design), problem.service, problem.narrowband
    design = design.with_beamformer(problem.serving(design).first_beamformer(problem, channels))
    if isinstance(service, Tdma):
        found = turns.divided(problem, design)
        return replace(found, variables=design.variables) if holds else found
    if problem.fixed_beamformer is not None and service.full_power and not design.variables:
        return design
    if holds:
        tuned = narrow.serving(design).adapted(narrow, channels[None], design.beamformer, rng)
        return design.with_beamformer(tuned[0])
    design = search_of(narrow).beamformer(narrow, design, Run(rng), RESTARTS)
    return mended_for_band(problem, design, rng) if problem.scenario.bandwidth_hz else design


def _judged(service: Any, value: FloatArray, snr: FloatArray) -> Arrays:
    score = np.array(service.score(value), float)
    met = np.isfinite(score) & service.is_met(value)
    return {"score": score, "met": met, "snr": snr, "rates": service.rates(snr)}
