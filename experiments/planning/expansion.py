"""Check a config and turn it into a plan. All bad input is caught here, before Ray starts."""

import hashlib
import itertools
import json
import math
from dataclasses import asdict
from typing import Any

import pinch
from experiments.planning.checks import MAX_REALIZATIONS, MAX_SUMMARY_ROWS, check_ranges
from experiments.planning.components import Builder, source_digests
from experiments.planning.plan import POWER, SERVICE, Job, Plan, as_text, flatten
from experiments.planning.schema import Config
from experiments.support.errors import say
from pinch import InputError

DEFAULT_SCENARIO = asdict(pinch.Scenario())


def make_plan(config: Config, builder: Builder, plugin_folders: list[str]) -> Plan:
    check_ranges(config)
    scenario, placement = asdict(config.scenario), config.placement
    axes = _axes(config.axes, [*scenario, *placement])
    rows = math.prod(map(len, [*axes.values(), config.scheme, config.solver]))
    if rows > MAX_SUMMARY_ROWS:
        raise InputError(
            f"axes x schemes x solvers make {rows:,} combinations, above the limit of "
            f"{MAX_SUMMARY_ROWS:,}; split the sweep"
        )
    powers = [
        builder.build("scenario", {POWER: power}).power_dbm
        for power in axes.get(POWER, [scenario[POWER]])
    ]
    solved = {axis: values for axis, values in axes.items() if axis != POWER}
    jobs, placements = [], []
    solving_powers = dict.fromkeys(map(SERVICE.solving_power_dbm, powers))
    for *values, power in itertools.product(*solved.values(), solving_powers):
        point = dict(zip(solved, values, strict=True))
        place = {
            "scenario": {k: point.get(k, v) for k, v in scenario.items()} | {POWER: power},
            "placement": {k: v if k in scenario else point.get(k, v) for k, v in placement.items()},
        }
        jobs += _jobs_at(config, builder, point, place)
        placements.append(builder.build("placement", place["placement"]))
    for notice in dict.fromkeys(filter(None, (placed.describe() for placed in placements))):
        say(notice)
    sizes = [placed.realizations() for placed in placements]
    if len({job.key for job in jobs}) < len(jobs):
        raise InputError("two points of the axes are the same case; remove one")
    return Plan(
        name=config.name,
        seed=config.seed,
        realizations=_realizations(config.realizations, [size for size in sizes if size]),
        error_draws=config.error_draws,
        axes={axis: powers if axis == POWER else values for axis, values in axes.items()},
        base={axis: {**placement, **scenario}[axis] for axis in axes},
        powers_dbm=powers,
        figures=config.figures,
        plugin_folders=plugin_folders,
        jobs=jobs,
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
                f"axes.{axis} is no scenario or placement field; choose from {choices}"
            )
        axes[axis] = values if isinstance(values, list) else [values]
        if not axes[axis] or len({as_text(value) for value in axes[axis]}) < len(axes[axis]):
            raise InputError(f"axes.{axis} must list one or more different values, not {values}")
    return axes


def _jobs_at(
    config: Config, builder: Builder, point: dict[str, Any], place: dict[str, dict[str, Any]]
) -> list[Job]:
    scenario, placement = (builder.build(group, settings) for group, settings in place.items())
    try:
        placement.check(scenario)
        users = placement.sample(scenario, config.seed)
    except Exception as error:  # a user's placement can raise anything
        raise InputError(f"placement: {error}") from None
    data = placement.fingerprint()
    shared = {
        "seed": config.seed,
        "error_draws": config.error_draws if scenario.position_error_m else None,
        # Defaults are left out, so that a field added later leaves stored keys as they are.
        "scenario": {k: v for k, v in place["scenario"].items() if v != DEFAULT_SCENARIO[k]},
        "placement": {"data": data[:16]} if data else _described(place["placement"]),
    }
    jobs = []
    for solver, scheme in itertools.product(config.solver, config.scheme):
        settings = {**place, "scheme": config.scheme[scheme], "solver": config.solver[solver]}
        built_scheme = builder.build(f"scheme.{scheme}", settings["scheme"])
        built_solver = builder.build(f"solver.{solver}", settings["solver"])
        try:
            pinch.check_solvable(scenario, users, built_scheme, built_solver)
        except Exception as error:
            raise InputError(f"scheme={scheme} with solver={solver}: {error}") from None
        method = _described(settings["solver"]) | {"name": solver, "version": built_solver.version}
        rules = _described(settings["scheme"]) | {"name": scheme}
        identity = flatten({**shared, "scheme": rules, "solver": method})
        # A scheme that only inherits the label must not pass for Proposed.
        inherited = built_scheme.label == pinch.Scheme.label and scheme != "proposed"
        job = Job(
            key=_digest(identity),
            scheme=scheme,
            solver=solver,
            scheme_label=scheme if inherited else str(built_scheme.label),
            solver_label=str(settings["solver"].get("label", solver)),
            point=point,
            settings=settings,
            identity=identity,
        )
        jobs.append(job)
    return jobs


def _described(config: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in config.items() if k != "label"} | {"source": source_digests(config)}


def _digest(identity: dict[str, Any]) -> str:
    # Through text and back, so that 1 and 1.0 agree.
    plain = json.loads(json.dumps(identity), parse_float=lambda text: _whole_if_exact(float(text)))
    return "j" + hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:11]


def _whole_if_exact(value: float) -> float:
    return int(value) if value.is_integer() else value


def _realizations(asked: int | None, sizes: list[int]) -> int:
    if asked is None and not sizes:
        raise InputError("realizations=null needs a placement that is a file; give a number")
    count = min([*sizes, asked or MAX_REALIZATIONS])
    if count < (asked or max(sizes)):
        say(f"Running {count:,} realization(s): the placement has no more.")
    return count
