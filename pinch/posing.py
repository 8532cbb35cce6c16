"""Turn a scenario, users, a scheme and a service into a problem, and check it."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from pinch.evaluator.risk import Risk
from pinch.evaluator.trial import require_contract
from pinch.model.band import require_few_ripples
from pinch.model.channel_trial import try_channel
from pinch.model.draw import try_disturbance
from pinch.model.scenario import Scenario
from pinch.model.track import Track
from pinch.problem import Problem
from pinch.schemes.base import Scheme
from pinch.services.base import Service
from pinch.services.roles import roles_of
from pinch.services.subclasses import is_built_in
from pinch.slots import with_own_axes
from pinch.validation import InputError

# Where the best design does not depend on the levels, it is always solved at these.
REFERENCE_POWER_DBM, REFERENCE_NOISE_DBM = 30.0, -90.0


def build_problem(
    scenario: Scenario,
    users: ArrayLike | Track,
    scheme: Scheme,
    service: Service,
    roles: Sequence[str] | None,
) -> Problem:
    """The checked problem under which the scheme's designs are judged.

    users: (K, 2 or 3). Of a track it takes the first slot, or all if the service has its own slots.
    """
    track = None
    if isinstance(users, Track):
        users.check(scenario)
        users, track = users.users_m[0], users.users_m
    points = scenario.check_users(users)
    points.flags.writeable = False  # so that no solver can move the users it is scored on
    problem = scheme.problem(scenario, points)
    hardware, roles = (
        service.hardware(problem.scenario),
        roles_of(service, len(problem.users), roles),
    )
    if hardware is not problem.scenario or service != problem.service or roles:
        lossier = problem.lossier and service.hardware(problem.lossier)
        problem = replace(problem, scenario=hardware, service=service, roles=roles, lossier=lossier)
    if problem.fixed_positions is not None and problem.fixed_positions.shape[1] > hardware.antennas:
        raise InputError(
            f"{service._name} uses {hardware.antennas} antenna a waveguide, and the scheme fixes "
            f"{problem.fixed_positions.shape[1]}; give it fewer"
        )
    _check_room(problem)
    if not is_built_in(type(service)):
        require_contract(service, replace(problem, track=track))
        problem = with_own_axes(problem, track)
    problem.service.check(problem)
    problem.require_streams_for_scheme()
    problem.backend.check(problem)
    _ = problem.evaluator  # which tries a service of the user's
    return problem


def build_problems(
    scenario: Scenario,
    users: ArrayLike | Track,
    scheme: Scheme,
    service: Service,
    roles: Sequence[str] | None,
) -> list[Problem]:
    """One for each slot of a track; or a single one, where that is all that the service sees."""
    problems = [build_problem(scenario, users, scheme, service, roles)]
    if isinstance(users, Track) and not problems[0].slots:
        problems += [
            build_problem(scenario, one, scheme, service, roles) for one in users.users_m[1:]
        ]
    return problems


def reference_levels(scenario: Scenario, service: Service, risk: Risk | None = None) -> Scenario:
    """The scenario at the reference power and noise, if the best design depends on neither.

    Solving at one level makes that exact, where rounding would send a search down another path.
    """
    is_pooled = scenario.bandwidth_hz or (risk is not None and scenario.is_disturbed)
    if is_pooled or not service.scales_with_power:  # a mean rate does not scale
        return scenario
    noise_dbm = scenario.noise_dbm if scenario.has_noise_per_user else REFERENCE_NOISE_DBM
    if (scenario.power_dbm, scenario.noise_dbm) == (REFERENCE_POWER_DBM, noise_dbm):
        return scenario
    return scenario.changed(power_dbm=REFERENCE_POWER_DBM, noise_dbm=noise_dbm)


def _check_room(problem: Problem) -> None:
    scenario = problem.scenario
    if problem.service._precodes and not scenario.guides.ports.sends.any():
        raise InputError(
            f"every port listens, so {problem.service._name} has none to send from; let one send"
        )
    if scenario.channel is not None:
        try_channel(scenario, problem.sight.users_m)
        _ = problem.path_table  # which calls the channel along every waveguide
    if scenario.disturbance is not None:
        try_disturbance(scenario, problem.sight.users_m)
    if scenario.bandwidth_hz:
        require_few_ripples(scenario, problem.sight)
