"""Start a problem from the design of a simpler one."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pinch.model.design import Design
from pinch.model.waveguide import cap_ratios, shares_of
from pinch.problem import Problem
from pinch.services.adapters import with_probes, without_probes
from pinch.services.base import Service
from pinch.services.objectives import METRICS
from pinch.services.subclasses import is_redefined
from pinch.validation import InputError

# A start for a least power is designed this far above the bound on that power.
HEADROOM_DB = 3


def starting_problems(problem: Problem) -> Iterator[Problem]:
    """The problem's equivalent, and those that its service starts from; or else plain ones."""
    equivalent, named = problem.equivalent, problem.service.starts_from()
    if equivalent is not None:
        yield equivalent
        named = [service for service in named if service != equivalent.service]
    elif not named:
        yield from filter(_is_valid, _with_single_ports(problem))
        yield from filter(_is_valid, problem.backend.plain_problems(problem))
    yield from filter(_is_valid, (_with_service(problem, service) for service in named))


def fairest_problem(problem: Problem) -> Problem | None:
    """That of the highest rates in proportion to the floors; None if there are no floors."""
    service = problem.service._with_floors_as_weights(problem)
    fairest = None if service is None else replace(problem, service=service)
    return fairest if fairest is not None and _is_valid(fairest) else None


def with_all_ports(problem: Problem, simpler: Problem, design: Design) -> Design:
    """A design for one port on each waveguide, for this problem. The other ports are silent."""
    scenario, fewer = problem.scenario, simpler.scenario
    if fewer.ports == scenario.ports:
        return design
    pairs = zip(scenario.listed, fewer.listed, strict=True)
    numbers = np.array([one.ports.index(own.ports[0]) for one, own in pairs], int)
    kept = scenario.guides.ports.first + numbers
    beamformer = np.zeros((scenario.ports, *design.beamformer.shape[1:]), complex)
    beamformer[kept] = design.beamformer
    shares = shares_of(fewer, design.positions, design.power_ratios)
    return problem.design(design.positions, shares, beamformer)


def _with_single_ports(problem: Problem) -> Iterator[Problem]:
    """With only the first port of each waveguide that sends, and with only the last."""
    scenario, service = problem.scenario, problem.service
    is_free = problem.fixed_positions is None and problem.fixed_beamformer is None
    is_plain = service._is_plain and not is_redefined(type(service))
    if scenario.guides.ports.are_shared and is_free and is_plain:
        sending = [
            [p for p, port in enumerate(one.ports) if not port.listens] for one in scenario.listed
        ]
        yield problem.with_ports([min(own, default=0) for own in sending])
        if scenario.power_split != "proportional" and max(map(len, sending)) > 1:
            yield problem.with_ports([max(own, default=0) for own in sending])


def with_all_streams(problem: Problem, design: Design) -> Design:
    """A simpler service's design for this problem. The streams that it lacks are silent."""
    streams, beamformer = problem.service.streams(problem), design.beamformer
    columns = beamformer.reshape(len(beamformer), -1)
    if streams and columns.shape[1] <= streams and not problem.wiring.nulls:
        beamformer = np.pad(columns, [(0, 0), (0, streams - columns.shape[1])])
    design = design.with_beamformer(beamformer)
    if problem.service.starts_from():
        return carried_over(problem, design)
    # The backend's own start competes too, so this one need not meet the constraints yet.
    return carried_over(problem, design, lambda one: problem.evaluate(one).value)


def carried_over(
    problem: Problem, design: Design, worth: Callable[[Design], float] | None = None
) -> Design:
    """The same antennas in this problem, each radiating as much as before or as is left for it.

    It keeps its beamformer if that fits, and is better than a fresh one: by `Problem.value`, or by
    its `worth`.
    """
    scenario, positions = problem.scenario, design.positions
    shares = shares_of(scenario, positions, cap_ratios(scenario, positions, design.power_ratios))
    fresh = problem.design(positions, shares, None, design.variables)
    if design.beamformer.shape != fresh.beamformer.shape:
        return fresh
    kept = problem.design(positions, shares, design.beamformer, design.variables)
    return max(kept, fresh, key=worth or problem.value)


def _with_service(problem: Problem, service: Service) -> Problem:
    """A service without roles gets the users alone."""
    simpler = without_probes(problem)
    if simpler.roles and not service.roles:
        simpler = simpler.among(np.flatnonzero(simpler.has_role("user")))
    simpler = replace(simpler, service=service)
    if is_redefined(type(service)):
        simpler = with_probes(simpler)
    if service.full_power and problem.service.metric == METRICS["least_power"]:
        needed_dbm = max(float(problem.service.score(problem.bound.value)), -200) + HEADROOM_DB
        if needed_dbm < problem.scenario.power_dbm:
            lower = simpler.scenario.changed(power_dbm=round(needed_dbm))
            return replace(simpler, scenario=lower, lossier=None)
    return simpler


def _is_valid(problem: Problem) -> bool:
    try:
        problem.service.check(problem)
        problem.require_streams_for_scheme()
        problem.backend.check(problem)
    except InputError:
        return False
    return True
