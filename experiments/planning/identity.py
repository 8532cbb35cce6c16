"""What a job's numbers depend on, and the name that follows from it."""

import hashlib
import json
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any

import pinch
from experiments.planning import corrections
from experiments.planning.components import Builder
from experiments.planning.plan import CHOICES, OBJECT, OWN_CODE, RISK, Components, Job, flatten

DEFAULT_SCENARIO = json.loads(json.dumps(asdict(pinch.Scenario())))


def identity_of(
    builder: Builder,
    parts: Components,
    settings: dict[str, dict[str, Any]],
    names: dict[str, str],
    versions: dict[str, int],
    seed: int,
    error_draws: int,
) -> dict[str, Any]:
    """Whatever has its first default is left out, so that what is added later changes no name."""
    data, scenario = parts.placement.fingerprint(), json.loads(json.dumps(settings["scenario"]))
    identity: dict[str, Any] = {
        "seed": seed,
        "error_draws": error_draws if parts.scenario.is_disturbed else None,
        "scenario": {k: v for k, v in scenario.items() if v != DEFAULT_SCENARIO[k]},
        "placement": {"data": data[:16]} if data else _described(builder, settings["placement"]),
    }
    for name in OWN_CODE:
        if (own := getattr(parts.scenario, name)) is not None:
            state = {"state": builder.state_digest(own)}  # which may have come from a file
            identity[name] = {"source": builder.source_digests(scenario[name]) | state}
    if parts.risk is not None:
        identity[RISK] = parts.risk
    for choice, name in names.items():
        identity[choice] = _described(builder, settings[choice]) | {"name": name}
        if choice == "solver" or versions[choice] > 1:
            identity[choice]["version"] = versions[choice]
    designed_for = parts.scheme.placement if isinstance(parts.scheme, pinch.Installed) else None
    if designed_for and designed_for is not parts.placement:  # a file of its own may have changed
        identity["scheme"]["data"] = designed_for.fingerprint()
    if (
        names["service"] == "broadcast"
        and type(parts.service) is pinch.Broadcast
        and parts.service.scales_with_power
    ):
        del identity["service"]
    elif parts.service.with_groups(parts.placement.groups(0)) is not parts.service:
        each = map(parts.placement.groups, range(parts.placement.realizations() or 1))
        identity["placement"]["groups"] = key_of({"each": [str(list(g)) for g in each]})  # type: ignore
    if parts.service.roles and parts.placement.roles(0) is not None:
        roles = map(parts.placement.roles, range(parts.placement.realizations() or 1))
        identity["placement"]["roles"] = key_of({"each": list(roles)})
    if corrected := corrections.corrections(settings):
        identity[corrections.KEY] = corrected
    return flatten(identity)


def key_of(identity: dict[str, Any]) -> str:
    # Through text and back, so that 1 and 1.0 agree.
    plain = json.loads(json.dumps(identity), parse_float=lambda text: _whole_if_exact(float(text)))
    return "j" + hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:11]


def is_code(key: str) -> bool:
    """Whether an entry of an identity is a digest of the user's code."""
    return key.endswith(OBJECT) or key.split(".")[1:2] == ["source"]


def essentials(job: Job) -> dict[str, Any]:
    """Its identity, less the settings of pinch's own classes that are at their defaults. Later
    releases add such settings.
    """
    defaults = {}
    for group in ("placement", *CHOICES):
        kind = getattr(
            pinch, job.identity.get(f"{group}._target_", "").removeprefix("pinch."), None
        )
        for item in fields(kind) if is_dataclass(kind) else ():
            defaults[f"{group}.{item.name}"] = item.default
    return {k: v for k, v in job.identity.items() if k not in defaults or v != defaults[k]}


def keyed_like(stored: list[Job], asked: list[Job], ignores_code: bool) -> list[Job]:
    """The asked jobs, each under the key of the stored job that it goes on with."""

    # A later release may find more files behind the same imports, and those cannot be compared.
    known = set() if ignores_code else {key for job in stored for key in job.identity}

    def mark(job: Job) -> str:
        return key_of({k: v for k, v in essentials(job).items() if k in known or not is_code(k)})

    keys = {mark(job): job.key for job in stored}
    return [replace(job, key=keys.get(mark(job), job.key)) for job in asked] if keys else asked


def is_replaced(stored: Job, asked: list[Job]) -> bool:
    """Whether a stored job's numbers were wrong, and one of the asked jobs corrects them."""

    def problem(job: Job) -> dict[str, Any]:
        kept = essentials(job).items()
        return {k: v for k, v in kept if k != corrections.KEY and not is_code(k)}

    is_wrong = corrections.stored_fault(stored) is not None
    return is_wrong and any(problem(job) == problem(stored) for job in asked)


def _described(builder: Builder, config: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in config.items() if k != "label"} | {
        "source": builder.source_digests(config)
    }


def _whole_if_exact(value: float) -> float:
    return int(value) if value.is_integer() else value
