"""Check a config and turn it into a plan. All bad input is caught here, before Ray starts."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import pinch
from experiments.planning.checks import (
    MAX_REALIZATIONS,
    MAX_SUMMARY_ROWS,
    check_measures,
    check_metric,
    check_names,
    check_ranges,
)
from experiments.planning.components import Builder
from experiments.planning.identity import identity_of, key_of, keyed_like
from experiments.planning.plan import (
    CHOICES,
    POWER,
    RISK,
    Components,
    Job,
    Plan,
    as_text,
    flatten,
    scales_with_power,
)
from experiments.planning.plugins import fresh
from experiments.planning.schema import Config
from experiments.support.errors import counted, nearest, say
from pinch import InputError, Track

# Of a file's placements, those with a number of users not seen before are checked, up to here.
CHECKED_REALIZATIONS = 1000
# A job that gives every power from one solve is solved and stored at this one.
SOLVED_DBM = 30.0


class _TooLargeError(InputError):
    def __init__(self, message: str, scheme: str) -> None:
        super().__init__(message)
        self.scheme = scheme


def make_plan(
    config: Config,
    builder: Builder,
    plugin_folders: list[str],
    earlier: Plan | None = None,
    chose_schemes: bool = True,
) -> Plan:
    """earlier: the stored sweep that this one resumes, whose solvers' versions it then keeps.

    A default baseline that is too large is taken out of the config, with a notice.
    """
    notices = []
    while True:
        try:
            plan = _plan(config, builder, plugin_folders, earlier)
            break
        except _TooLargeError as error:
            if chose_schemes or error.scheme == next(iter(config.scheme)):
                raise
            notices.append(f"Left out: {error}.")
            del config.scheme[error.scheme]
    for notice in notices:
        say(notice)
    stored = earlier.jobs if earlier else []
    return replace(plan, jobs=keyed_like(stored, _told_apart(plan.jobs), config.assume_same_code))


def _told_apart(jobs: list[Job]) -> list[Job]:
    """Entries that share a label get their names too."""
    for choice in CHOICES:
        field = f"{choice}_label"
        labels = {getattr(job, choice): getattr(job, field) for job in jobs}
        shared = {label for label, count in Counter(labels.values()).items() if count > 1}
        told: dict[str, Any] = {
            n: f"{label} ({n})" if label in shared else label for n, label in labels.items()
        }
        jobs = [replace(job, **{field: told[getattr(job, choice)]}) for job in jobs]
    return jobs


def _plan(
    config: Config, builder: Builder, plugin_folders: list[str], earlier: Plan | None
) -> Plan:
    check_ranges(config)
    scenario, placement = asdict(config.scenario), config.placement
    served = {k: v for one in config.service.values() for k, v in one.items() if k != "label"}
    axes = _axes(config.axes, [*scenario, *placement, *served, RISK])
    rows = math.prod(map(len, [*axes.values(), config.service, config.scheme, config.solver]))
    if rows > MAX_SUMMARY_ROWS:
        raise InputError(
            f"axes x services x schemes x solvers make {rows:,} combinations, above the limit of "
            f"{MAX_SUMMARY_ROWS:,}; split the sweep"
        )
    powers = [
        builder.build("scenario", {POWER: power}).power_dbm
        for power in axes.get(POWER, [scenario[POWER]])
    ]
    config = replace(config, service=_with_objective(config, builder))
    services = {name: builder.build(f"service.{name}", one) for name, one in config.service.items()}
    stored = {
        (choice, getattr(job, choice)): job.identity.get(f"{choice}.version", 1)
        for job in (earlier.jobs if earlier else ())
        for choice in ("scheme", "solver")
    }
    solved = {axis: values for axis, values in axes.items() if axis != POWER}
    check_names(check_metric(services), axes)
    jobs, notices, at_points = list[Job](), dict[str | None, None](), dict[str, Any]()
    measures: dict[str, None] = {}
    # A service or a placement may have had a setting of such a name before pinch did.
    taken = {RISK, "disturbance", "slot_s", "antenna_speed_m_per_s", "start_positions_m"} & {
        *served,
        *placement,
    }
    for values in itertools.product(*solved.values()):
        point = dict(zip(solved, values, strict=True))
        ours = {axis: value for axis, value in point.items() if axis not in taken}
        risk = ours.get(RISK, config.risk)
        placed = {
            k: v if k in scenario and k in ours else point.get(k, v) for k, v in placement.items()
        }
        notices[builder.build("placement", placed).describe()] = None
        for name in services:
            own = {k: point.get(k, v) for k, v in config.service[name].items()}
            service = builder.build(f"service.{name}", own)
            at_points[name if own == config.service[name] else f"{name} at {point}"] = service
            unpowered = {k: ours.get(k, v) for k, v in scenario.items()}
            built = builder.build("scenario", unpowered)
            drawn = builder.build("placement", placed).with_roles(service.roles)
            is_solved_once = scales_with_power(service, built, risk, _is_tracked(built, drawn))
            for power in [SOLVED_DBM] if is_solved_once else powers:
                room = unpowered | {POWER: power}
                place = {"scenario": room, "placement": placed, "service": own}
                jobs += _jobs_at(replace(config, risk=risk), builder, point, name, place, stored)
                measures |= dict.fromkeys(_measure_names(builder, jobs[-1], config.seed))
                notices[_hardware_notice(name, service, builder.build("scenario", room))] = None
                notices[_floor_notice(builder.build("scenario", room), placed)] = None
    if len({job.key for job in jobs}) < len(jobs):
        raise InputError(
            "two points of the axes are the same case, as when a service lacks an axis' field; "
            "remove one"
        )
    check_measures(measures, check_metric(at_points), axes)
    notices[_risk_notice(jobs)] = notices[_speed_notice(builder, jobs)] = None
    for notice in filter(None, notices):
        say(notice)
    sizes = [builder.build("placement", job.settings["placement"]).realizations() for job in jobs]
    return Plan(
        name=config.name,
        seed=config.seed,
        realizations=_realizations(config.realizations, [size for size in sizes if size]),
        error_draws=config.error_draws,
        axes={axis: powers if axis == POWER else values for axis, values in axes.items()},
        base={axis: {RISK: config.risk, **served, **placement, **scenario}[axis] for axis in axes},
        powers_dbm=powers,
        figures=config.figures,
        plugin_folders=plugin_folders,
        jobs=jobs,
        metric=check_metric(at_points),
        has_rates=all(service.has_rates for service in services.values()),
        outage_rate=config.outage_rate,
        has_constraints=any(service.has_constraints for service in at_points.values()),
        measures=list(measures),
    )


def _with_objective(config: Config, builder: Builder) -> dict[str, Any]:
    """The services' settings, with the objective in those that have one."""
    settings = dict(config.service)
    for name, one in config.service.items():
        if config.objective == pinch.Broadcast.objective:
            continue
        if not builder.build(f"service.{name}", one).has_rates:
            raise InputError(
                f"objective does not apply to service={name}, which has its own metric"
            )
        settings[name] = {**one, "objective": config.objective}
    return settings


def _measure_names(builder: Builder, job: Job, seed: int) -> list[str]:
    parts = builder.components(job)
    if type(parts.service).measure is pinch.Service.measure:
        return []
    served = parts._replace(service=fresh(parts.service), risk=None).served(0)
    users = parts.placement.sample(parts.scenario, seed, 0)
    try:
        return pinch.measure_names(parts.scenario, users, fresh(parts.scheme), **served)
    except Exception as error:  # a user's service can raise anything
        raise InputError(f"service={job.service}: measure fails: {error}") from None


def _risk_notice(jobs: list[Job]) -> str | None:
    is_uncertain = any(job.is_disturbed or job.settings["scenario"]["bandwidth_hz"] for job in jobs)
    if is_uncertain or all(job.risk is None for job in jobs):
        return None
    return "risk changes nothing here, as the scenario has neither a disturbance nor a band."


def _speed_notice(builder: Builder, jobs: list[Job]) -> str | None:
    limited = [job for job in jobs if job.settings["scenario"]["antenna_speed_m_per_s"] is not None]
    for parts in map(builder.components, limited):
        has_slots = type(parts.service).time_slots is not pinch.Service.time_slots
        is_placed = parts.scenario.start_positions_m is not None
        if has_slots or is_placed or _is_tracked(parts.scenario, parts.placement):
            return None
    return (
        (
            "antenna_speed_m_per_s changes nothing here, as there is one slot with a free layout; "
            "set placement=walking, or scenario.start_positions_m."
        )
        if limited
        else None
    )


def _hardware_notice(name: str, service: pinch.Service, scenario: pinch.Scenario) -> str | None:
    if (antennas := service.hardware(scenario).antennas) == scenario.antennas:
        return None
    return (
        f"service={name} uses {antennas} antenna a waveguide; "
        "scenario.antennas sizes only the arrays."
    )


def _floor_notice(scenario: pinch.Scenario, placement: dict[str, Any]) -> str | None:
    if scenario.reflections is None or scenario.user_height_m or "users" not in placement:
        return None
    return (
        "Users at height 0 lie on the floor, whose reflection then cancels much of their signal. "
        "For hand-held devices, set scenario.user_height_m=1.2."
    )


def _axes(configured: dict[str, Any], fields: list[str]) -> dict[str, list[Any]]:
    axes = {}
    for key, values in flatten(configured).items():
        axis = key.removeprefix("scenario.").removeprefix("placement.")
        if values is None:
            continue
        if axis not in fields or axis.startswith("_"):
            choices = ", ".join(name for name in fields if not name.startswith("_"))
            raise InputError(
                f"axes.{axis} is no field of the scenario, placement or "
                f"service{nearest(axis, fields)}; choose from {choices}"
            )
        axes[axis] = values if isinstance(values, list) else [values]
        if not axes[axis] or len({as_text(value) for value in axes[axis]}) < len(axes[axis]):
            raise InputError(f"axes.{axis} must list one or more different values, not {values}")
    return axes


def _jobs_at(
    config: Config,
    builder: Builder,
    point: dict[str, Any],
    service: str,
    place: dict[str, dict[str, Any]],
    stored: dict[tuple[str, str], int],
) -> Iterator[Job]:
    scenario, placement = (
        builder.build(group, place[group]) for group in ("scenario", "placement")
    )
    placement = placement.with_roles(builder.build(f"service.{service}", place["service"]).roles)
    cases, risk = _sample_cases(scenario, placement, config.seed), config.risk
    for solver, scheme in itertools.product(config.solver, config.scheme):
        names = {"scheme": scheme, "solver": solver, "service": service}
        settings = {**place, "scheme": config.scheme[scheme], "solver": config.solver[solver]}
        built = {c: builder.build(f"{c}.{names[c]}", settings[c]) for c in CHOICES}
        parts = Components(scenario, placement, **built, risk=risk, error_draws=config.error_draws)
        parts = parts.with_installation()
        try:
            for realization, users in cases:
                tried = parts._replace(**{c: fresh(getattr(parts, c)) for c in CHOICES})
                served = tried.served(realization)
                pinch.check_solvable(scenario, users, tried.scheme, tried.solver, **served)
        except Exception as error:
            chosen = f"service={service} with " * (service != "broadcast")
            message = f"{chosen}scheme={scheme} with solver={solver}: {error}"
            if isinstance(error, pinch.LimitError):
                raise _TooLargeError(message, scheme) from None
            raise InputError(message) from None
        versions = {c: _version(built[c], stored.get((c, names[c]))) for c in CHOICES}
        identity = identity_of(
            builder, parts, settings, names, versions, config.seed, config.error_draws
        )
        # A scheme that only inherits the label must not pass for Proposed.
        inherited = parts.scheme.label == pinch.Scheme.label and scheme != "proposed"
        yield Job(
            key=key_of(identity),
            scheme=scheme,
            solver=solver,
            scheme_label=scheme if inherited else str(parts.scheme.label),
            solver_label=str(settings["solver"].get("label", solver)),
            point=point,
            settings=settings,
            identity=identity,
            service=service,
            service_label=str(settings["service"].get("label", service)),
            derives=scales_with_power(
                parts.service, scenario, risk, isinstance(cases[0][1], Track)
            ),
            risk=risk,
        )


def _sample_cases(scenario: pinch.Scenario, placement: pinch.Placement, seed: int) -> list[Any]:
    """Realizations and their users, to check the choices on."""
    try:
        placement.check(scenario)
        count = min(placement.realizations() or 1, CHECKED_REALIZATIONS)
        drawn = ((i, placement.sample(scenario, seed, i)) for i in range(count))
        return list(
            {
                np.shape(getattr(users, "users_m", users))[:-1]: (i, users) for i, users in drawn
            }.values()
        )
    except Exception as error:  # a user's placement can raise anything
        raise InputError(f"placement: {error}") from None


def _is_tracked(scenario: pinch.Scenario, placement: pinch.Placement) -> bool:
    try:
        return isinstance(fresh(placement).sample(scenario), Track)
    except Exception:  # `_sample_cases` says what is wrong
        return False


def _version(built: Any, stored: int | None) -> int:
    """The stored sweep's, if today's code can still give its numbers."""
    return int(stored if stored is not None and built.as_of(stored) is not None else built.version)


def _realizations(asked: int | None, sizes: list[int]) -> int:
    if asked is None and not sizes:
        raise InputError("realizations=null needs a placement that is a file; give a number")
    count = min([*sizes, asked or MAX_REALIZATIONS])
    if count < (asked or max(sizes)):
        say(f"Running {counted(count, 'realization')}: the placement has no more.")
    return count
