"""Score many designs at once, as the judge of a learned design must.

The designs are the cases of an ensemble, so they are judged as `evaluate` judges one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import BoolArray, ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.outcome import scores_of_ranks
from pinch.model.design import TOLERANCE, Design, antenna_faults
from pinch.model.ensemble import Ensemble
from pinch.model.rounding import unrounded_positions, unrounded_ratios
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, sight
from pinch.model.track import Track
from pinch.model.waveguide import ratios_of, split_shares
from pinch.model.wiring import Wiring
from pinch.names import scheme_of, service_of
from pinch.posing import build_problem
from pinch.problem import Problem
from pinch.randomness import Seed, Stream, generator
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.subclasses import is_built_in
from pinch.solvers.band_tuning import mend_for_band
from pinch.solvers.base import Run
from pinch.validation import InputError

RESTARTS = 8


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Each array has the designs on its first axis.

    allowed: the design keeps to the hardware's constraints and the scheme's rules. If not, its
        numbers are NaN.
    feasible: it also meets the service's constraints. If not, its score is NaN.
    beamformer, variables: as given, or as found.
    reasons: for each design that is not feasible, why; an empty text for the others.
    """

    score: FloatArray
    feasible: BoolArray
    allowed: BoolArray
    snr: FloatArray
    rates: FloatArray
    beamformer: ComplexArray
    variables: Mapping[str, FloatArray]
    reasons: Sequence[str] = field(default=(), repr=False)


class Designs(NamedTuple):
    """Arrays with the designs on their first axis. The beamformer is None until it is found."""

    users: FloatArray
    positions: FloatArray
    ratios: FloatArray
    beamformer: Any
    variables: dict[str, FloatArray]

    def pick(self, index: int | slice) -> "Designs":
        """Some of them, or one without that axis."""
        arrays = (None if one is None else one[index] for one in self[:4])
        return Designs(*arrays, {name: one[index] for name, one in self.variables.items()})  # type: ignore[call-arg,arg-type]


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
    scheme, service = scheme_of(scheme), service_of(service, objective)
    points, rng = _checked_users(scenario, users), generator(seed, Stream.ADAPTATION)
    first = build_problem(
        scenario, points.reshape(-1, *points.shape[-2:])[0], scheme, service, roles
    )
    if first.slots:
        raise InputError("evaluate_many takes no service with time_slots; use evaluate for each")
    given = {"users": points, "positions": positions, "power_ratios": power_ratios}
    # Code of the user's may look at where the users are, and must then see each design's own.
    is_theirs = not (is_built_in(type(scheme)) and is_built_in(type(service)))
    with np.errstate(all="ignore"):
        designs, found = _stacked(first, given | {"beamformer": beamformer}, variables or {}), []
        has_own_problem = points.ndim == 3 and (is_theirs or _is_searched_alone(first, designs))
        for some in _chunks(first, designs, 1 if has_own_problem else None):
            problem = first
            if has_own_problem:
                problem = build_problem(scenario, some.users[0], scheme, service, roles)
            seen_users = problem.users[None] if points.ndim == 2 or has_own_problem else some.users
            found.append(_judge(problem, some._replace(users=seen_users), rng))
    return _concatenated(found)


def _checked_users(scenario: Scenario, users: ArrayLike) -> FloatArray:
    points = _numbers("users", users, float)
    if points.ndim != 3 or not len(points):
        return scenario.check_users(points)
    scenario.check_users(points[0])
    if misplaced := scenario.first_misplaced(points.reshape(-1, points.shape[-1])):
        index, k = divmod(int(misplaced[0]), points.shape[1])
        raise InputError(f"users[{index}, {k}] = {points[index, k].tolist()} {misplaced[1]}")
    return points


def _numbers(name: str, given: Any, kind: type) -> Any:
    if isinstance(given, Track):
        raise InputError("evaluate_many takes no Track; give its users_m, or use evaluate")
    try:
        return np.asarray(given.detach().cpu() if hasattr(given, "detach") else given, kind)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def _stacked(
    problem: Problem, given: dict[str, Any], variables: Mapping[str, ArrayLike]
) -> Designs:
    """The caller's arrays, checked for their shapes and each with the leading axis."""
    scenario, service = problem.scenario, problem.service
    declared, streams = service.variables(problem), service.streams(problem)
    known = {**declared, **service._allocation_variables(problem)}
    is_complete = set(declared) <= set(variables) <= set(known)
    if not is_complete and (variables or given["beamformer"] is not None):
        raise InputError(f"variables must have {sorted(declared)}, not {sorted(variables)}")
    slots = (len(problem.users),) if service.moves_between_users else ()
    antennas = (*slots, scenario.waveguides, scenario.antennas)
    shapes = {"users": given["users"].shape[-2:], "positions": antennas, "power_ratios": antennas}
    shapes["beamformer"] = (scenario.ports, streams) if streams else (scenario.ports,)
    named = [(name, one, shapes[name]) for name, one in given.items()]
    named += [(name, one, known[name].shape) for name, one in variables.items()]
    users, positions, ratios, beamformer, *own = _with_leading_axis(named)
    positions = unrounded_positions(scenario, positions, problem.fixed_positions)
    if ratios is None:
        places = scenario.guides.clipped(positions)
        shares = problem.fixed_shares
        ratios = ratios_of(
            scenario, places, split_shares(scenario, places) if shares is None else shares
        )
    else:
        ratios = unrounded_ratios(scenario, positions, ratios)
    return Designs(users, positions, ratios, beamformer, dict(zip(variables, own, strict=True)))


def _with_leading_axis(named: list[tuple[str, Any, tuple[int, ...]]]) -> list[Any]:
    """From each array's name, its values or None, and its shape for one design."""
    arrays = [
        None if values is None else _numbers(name, values, complex if index == 3 else float)
        for index, (name, values, _) in enumerate(named)
    ]
    given = [
        (name, one, shape)
        for (name, _, shape), one in zip(named, arrays, strict=True)
        if one is not None
    ]
    count = next((len(one) for _, one, shape in given if one.ndim > len(shape)), 1)
    for name, one, shape in given:
        if one.shape not in (shape, (count, *shape)) or not count:
            raise InputError(
                f"{name} must have the shape {(count or 1, *shape)}, or {shape} for all designs; "
                f"not {one.shape}"
            )
    return [
        None if one is None else np.broadcast_to(one, (count, *shape))
        for (_, _, shape), one in zip(named, arrays, strict=True)
    ]


def _chunks(problem: Problem, designs: Designs, size: int | None) -> Iterator[Designs]:
    """This many designs at a time, or as many as memory allows."""
    scenario = problem.scenario
    links = len(problem.users) * scenario.ports * scenario.antennas
    numbers = 8 * links * scenario.path_count * (1 + len(scenario.obstacles))
    size = size or max(NUMBERS_AT_ONCE // numbers, 1)
    return (designs.pick(slice(i, i + size)) for i in range(0, len(designs.users), size))


def _judge(problem: Problem, designs: Designs, rng: np.random.Generator) -> Evaluations:
    """Check the antennas, find any beamformers that are lacking, check those, and score them."""
    scenario, service = problem.scenario, problem.service
    reasons = _antenna_reasons(problem, designs)
    # Harmless numbers stand in for those that are not allowed, whose results are thrown away.
    is_broken = (reasons != "").reshape(-1, *[1] * (designs.positions.ndim - 1))
    positions = scenario.guides.clipped(
        np.where(is_broken, scenario.guides.packed_m, designs.positions)
    )
    designs = designs._replace(
        positions=positions, ratios=np.where(is_broken, 1e-3, designs.ratios)
    )
    seen = sight(scenario, designs.users)
    ensemble = Ensemble.of(scenario, seen, positions, designs.ratios, service.moves_between_users)
    if designs.beamformer is None:
        designs = _with_beamformers(problem, designs, ensemble, rng)
    reasons = np.where(reasons != "", reasons, _beamformer_reasons(problem, designs, ensemble))
    allowed = reasons == ""
    adapt = problem.band_adaptation() if ensemble.has_band else None
    beamformers = np.nan_to_num(designs.beamformer, posinf=0, neginf=0)
    variables = {name: np.nan_to_num(one) for name, one in designs.variables.items()}
    found = problem.evaluator.evaluate(ensemble, beamformers, variables, adapt=adapt)
    score = scores_of_ranks(service, found.rank)
    reasons[allowed & ~np.isfinite(score)] = "score: it is not a finite number"
    reasons[allowed & ~np.asarray(found.is_met)] = "outage: it breaks the service's constraints"
    snr, feasible = np.where(allowed[:, None], found.snr, np.nan), reasons == ""
    return Evaluations(
        score=np.where(feasible, score, np.nan),
        feasible=feasible,
        allowed=allowed,
        snr=snr,
        rates=service._rates_with(snr, variables),
        beamformer=designs.beamformer,
        variables=designs.variables,
        reasons=reasons.tolist(),
    )


def _antenna_reasons(problem: Problem, designs: Designs) -> Any:
    """For each design, what its antennas break, as an array of texts."""
    scenario, positions, ratios = problem.scenario, designs.positions, designs.ratios
    faults = [
        ~np.isfinite(positions + ratios),
        *antenna_faults(scenario, positions, ratios).values(),
    ]
    if problem.fixed_positions is not None:
        faults.append(
            np.abs(positions - problem.fixed_positions) > TOLERANCE * scenario.wavelength_m
        )
        faults.append(problem.breaks_fixed_shares(positions, ratios))
    is_broken = np.concatenate(faults, axis=-1).reshape(len(positions), -1).any(axis=1)
    reasons = np.full(len(positions), "", object)
    for i in np.flatnonzero(is_broken):
        reasons[i] = "; ".join(dict.fromkeys(problem.antenna_violations(positions[i], ratios[i])))
    return reasons


def _beamformer_reasons(problem: Problem, designs: Designs, ensemble: Ensemble) -> Any:
    """For each design, what its beamformer and variables break."""
    service, count = problem.service, len(designs.positions)
    has_one_rule = (
        type(service).violations is Service.violations and type(service).allowed is Service.allowed
    )
    is_suspect = np.ones(count, bool)
    is_free = problem.wiring == Wiring() and problem.fixed_beamformer is None
    if has_one_rule and is_free and problem.scenario.guides.ports.all_send:
        spent_w = (np.abs(designs.beamformer) ** 2).reshape(count, -1).sum(axis=1)
        is_suspect = ~(spent_w <= problem.scenario.power_w * (1 + TOLERANCE / 2))
    reasons = np.full(count, "", object)
    for i in np.flatnonzero(is_suspect | bool(designs.variables)):
        broken = problem.variable_violations({n: one[i] for n, one in designs.variables.items()})
        broken += service.violations(problem, ensemble.channels[i], designs.beamformer[i])
        reasons[i] = "; ".join(broken)
    return reasons


def _is_searched_alone(problem: Problem, designs: Designs) -> bool:
    """Whether each design needs a search of its own, for more than a beamformer at the carrier."""
    has_more = problem.service.variables(problem) or problem.backend.has_slots
    is_special = (
        has_more or problem.fixed_beamformer is not None or problem.narrowband is not problem
    )
    return designs.beamformer is None and bool(is_special)


def _with_beamformers(
    problem: Problem, designs: Designs, ensemble: Ensemble, rng: np.random.Generator
) -> Designs:
    """With the best beamformer for each design's antennas, and any variables that were left out."""
    if not _is_searched_alone(problem, designs):
        start = problem.backend.first_beamformer(problem, ensemble.channels[0] + 1e-30)
        given = Arguments(ensemble.channels, start, problem.evaluator.keywords({}, ensemble))
        return designs._replace(beamformer=problem.backend.adapt(problem, given, rng))
    antennas = designs._replace(users=designs.positions)  # any array will do, as none is read
    found = [_search_alone(problem, antennas.pick(i), rng) for i in range(len(designs.positions))]
    variables = {
        name: np.array([one.variables[name] for one in found]) for name in found[0].variables
    }
    return designs._replace(
        beamformer=np.array([one.beamformer for one in found]), variables=variables
    )


def _search_alone(problem: Problem, given: Designs, rng: np.random.Generator) -> Design:
    """For one design's antennas. Variables that were given stay as they are."""
    backend, narrow = problem.backend, problem.narrowband
    variables = problem.evaluator.keywords(given.variables) | given.variables
    design = Design(given.positions, given.ratios, np.zeros(0, complex), variables)
    design = design.with_beamformer(backend.first_beamformer(narrow, problem.channels(design)))
    has_no_choice = problem.service.full_power and not variables and not backend.has_slots
    if problem.fixed_beamformer is not None and has_no_choice:
        return design
    if given.variables and not backend.has_slots:
        return design.with_beamformer(backend.adapt(narrow, narrow.arguments(design), rng)[0])
    design = backend.best_for_antennas(problem, design, Run(rng), RESTARTS)
    return (
        replace(design, variables=variables)
        if given.variables
        else mend_for_band(problem, design, rng)
    )


def _concatenated(parts: list[Evaluations]) -> Evaluations:
    names = "score", "feasible", "allowed", "snr", "rates", "beamformer"
    arrays: Any = {name: np.concatenate([getattr(one, name) for one in parts]) for name in names}
    variables = {n: np.concatenate([one.variables[n] for one in parts]) for n in parts[0].variables}
    reasons = [reason for one in parts for reason in one.reasons]
    return Evaluations(**arrays, variables=variables, reasons=reasons)
