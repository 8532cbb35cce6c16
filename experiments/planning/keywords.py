"""Turn the keywords of `experiments.run` into overrides, and its objects into configs."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from itertools import chain, count
from numbers import Integral, Real
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

import pinch
from experiments.planning.arguments import quoted
from experiments.planning.components import KINDS, kind_of
from experiments.planning.fingerprint import Fingerprint
from experiments.planning.imports import digest, imported_digests
from experiments.planning.plan import CHOICES, OBJECT, OWN_CODE
from experiments.planning.plugins import is_ours_alone
from experiments.planning.schema import Config
from pinch import InputError

# Settings that are longer than this as text stay out of the config, which every job repeats.
LONGEST_CONFIG = 20_000
GROUPS = "scenario", "placement", "experiment", "ray", "tracking"


class Keywords:
    """overrides: for Hydra. objects: for the Builder. `apply` adds what Hydra cannot carry."""

    def __init__(self, typed: Iterable[str], keywords: dict[str, Any]) -> None:
        """typed: the overrides that were given as text."""
        self.overrides: list[str] = []
        self.objects: dict[str, Any] = {}
        self._order: dict[str, list[str]] = {}
        self._configs: dict[str, dict[str, Any]] = {}
        self._typed = {text.partition("=")[0].lstrip("+") for text in typed} | set(keywords)
        self._is_finite = False
        self._scenario: dict[str, Any] = {}
        for key, value in keywords.items():
            if key == "placement" and not isinstance(value, str | Mapping | pinch.Placement):
                value = pinch.GivenPlacement(value)
            if key in CHOICES:
                self._choose(key, value)
            elif isinstance(value, pinch.Placement):
                self._configs[key] = self._config_of(key, value)
                self._is_finite = isinstance(value, pinch.GivenPlacement)
            elif isinstance(value, pinch.Scenario):
                self._set_scenario(value)
            elif key in GROUPS and isinstance(value, str):
                self.overrides.append(f"{key}={value}")
            else:
                self._set(key, value)

    def apply(self, config: Config) -> None:
        for name, value in self._scenario.items():
            setattr(config.scenario, name, value)
        if "placement" in self._configs:
            _refuse_both("placement", self._typed)
            config.placement = self._configs["placement"]
            if "realizations" not in self._typed and self._is_finite:
                config.realizations = None  # all that it holds, as with placement=file
        for choice, names in self._order.items():
            for name, own in self._configs[choice].items():
                _refuse_both(f"{choice}.{name}", self._typed)
                if choice == "service" and "objective" in self._typed:
                    self._set_objective(own, self.objects.get(f"service.{name}"), config.objective)
            known = getattr(config, choice) | self._configs[choice]
            setattr(config, choice, {name: known[name] for name in names})

    @staticmethod
    def _set_objective(config: dict[str, Any], given: Any, objective: str) -> None:
        """One that is asked for replaces the service's own, even if it is the default."""
        if config.get("objective", getattr(given, "objective", objective)) != objective:
            config["objective"] = objective

    def _set_scenario(self, scenario: pinch.Scenario) -> None:
        """Every field replaces the experiment's. One that is off its default also ends an axis."""
        for name, value in ((item.name, getattr(scenario, item.name)) for item in fields(scenario)):
            if value != getattr(pinch.Scenario, name):
                if f"scenario.{name}" in self._typed:
                    raise InputError(
                        f"scenario.{name} is set in the Scenario too; keep one of them"
                    )
                self._set(f"scenario.{name}", value)
            elif f"scenario.{name}" not in self._typed:
                self._scenario[name] = value

    def _set(self, key: str, value: Any) -> None:
        field = key.rpartition(".")[2]
        if isinstance(value, Mapping) and field not in (*OWN_CODE, "reflections"):
            for name, item in value.items():
                self._set(f"{key}.{name}", item)
        else:
            value = self._own_code(field, value) if field in OWN_CODE else value
            self.overrides.append(f"{key}={_text(key, value)}")

    def _own_code(self, field: str, given: Any) -> Any:
        """A channel or a disturbance, or a list of them, as configs."""
        if isinstance(given, list | tuple):
            return [self._own_code(field, one) for one in given]
        if not isinstance(given, KINDS[field]):
            return given
        config = self._config_of(field, given)
        self.objects[f"{field} {config[OBJECT]}"] = self.objects.pop(field)
        return config

    def _choose(self, choice: str, value: Any) -> None:
        """A name or an object, a list of them, or a dict of objects by name."""
        if isinstance(value, str | KINDS[choice]) or not isinstance(value, Iterable):
            value = [value]
        pairs = list(
            value.items() if isinstance(value, Mapping) else ((None, one) for one in value)
        )
        taken, given = {one for _, one in pairs if isinstance(one, str)}, dict[str, Any]()
        self._order[choice] = []
        for wanted, one in pairs:
            name = one if isinstance(one, str) else _free_name(str(wanted or _name_of(one)), taken)
            taken.add(name)
            self._order[choice].append(name)
            given |= {} if isinstance(one, str) else {name: one}
        self._configs[choice] = {
            name: self._config_of(f"{choice}.{name}", one) for name, one in given.items()
        }
        named = [one for _, one in pairs if isinstance(one, str)]
        # A built-in service brings its default schemes with it.
        named += [
            _name_of(one) for one in given.values() if choice == "service" and _is_built_in(one)
        ]
        self.overrides.append(f"{choice}=[{','.join(dict.fromkeys(named))}]")

    def _config_of(self, key: str, given: Any) -> dict[str, Any]:
        group = key.partition(".")[0]
        if not issubclass(type(given), KINDS[group]):
            raise InputError(f"{group} must be a name or {kind_of(group)}, not {given!r}")
        if _is_built_in(given) and is_ours_alone(given) and not _holds_objects(given):
            settings = {f.name: getattr(given, f.name) for f in fields(given) if f.name[0] != "_"}
            is_large = isinstance(given, pinch.GivenPlacement) and given.realizations() > 1000
            if not is_large and len(text := json.dumps(settings, default=_plain)) <= LONGEST_CONFIG:
                return {"_target_": f"pinch.{type(given).__name__}", **json.loads(text)}
        found = Fingerprint(given)
        imported = imported_digests(found.codes)
        self.objects[key] = given
        named = getattr(given, "func", given)  # within a partial
        name = named.__name__ if isinstance(named, FunctionType) else type(given).__qualname__
        text = f"{name} {digest(f'{found.as_first_seen}{imported}'.encode())}"
        return {OBJECT: text}


def _free_name(wanted: str, taken: set[str]) -> str:
    """Two objects that are given are two entries."""
    return next(n for n in chain([wanted], (f"{wanted}_{i}" for i in count(2))) if n not in taken)


def _refuse_both(key: str, typed: set[str]) -> None:
    if other := next((one for one in typed if one.startswith(f"{key}.")), None):
        raise InputError(f"{other} would be lost, as {key} is an object; set it in the object")


def _plain(value: Any) -> Any:
    return (
        np.asarray(value).tolist()
        if hasattr(value, "__array__")
        else list(value)
        if isinstance(value, Iterable)
        else str(value)
    )


def _is_built_in(given: Any) -> bool:
    return is_dataclass(given) and getattr(pinch, type(given).__name__, None) is type(given)


def _holds_objects(given: Any) -> bool:
    """Whether a setting of it is a placement or tracks, which have no plain form."""
    values = [getattr(given, item.name) for item in fields(given) if item.name[0] != "_"]
    values += [value[0] for value in values if isinstance(value, list | tuple) and value]
    return any(isinstance(value, pinch.Placement | pinch.Track) for value in values)


def _name_of(given: Any) -> str:
    named = {pinch.Scheme: "proposed", pinch.RateSplitting: "rate_splitting"}
    return named.get(type(given)) or type(given).__name__.lower()


def _text(key: str, value: Any) -> str:
    """In the grammar of Hydra's overrides."""
    if value is None or isinstance(value, bool | np.bool_):
        return "null" if value is None else str(value).lower()
    if isinstance(value, str | Path):
        return quoted(str(value))
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, pinch.Waveguide | pinch.Port):
        value = asdict(value)
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{name}:{_text(key, item)}' for name, item in value.items())}}}"
    if isinstance(value, Iterable):
        return f"[{','.join(_text(key, item) for item in value)}]"
    raise InputError(f"{key} must be a number, text or a list, not {value!r}")
