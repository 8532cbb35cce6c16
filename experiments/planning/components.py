"""Build scenarios, placements, schemes and solvers from their configs, users' own included."""

import copy
import inspect
import json
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

import pinch
from experiments.planning.fingerprint import Fingerprint
from experiments.planning.imports import compiled, digest, imported_digests
from experiments.planning.plan import (
    BROADCAST,
    CHOICES,
    KNOWN_OBJECTS,
    OBJECT,
    OWN_CODE,
    Components,
    Job,
)
from experiments.planning.plugins import Plugins, find_plugins, fresh, is_ours, source_file
from pinch import InputError

KINDS: dict[str, Any] = {
    "placement": pinch.Placement,
    "scheme": pinch.Scheme,
    "solver": pinch.Solver,
    "service": pinch.Service,
    "channel": pinch.Channel,
    "disturbance": Callable,
}


class Builder:
    """Builds each distinct config once. Users' files are looked up in `plugin_folders`."""

    def __init__(self, plugin_folders: list[str], objects: dict[str, Any] | None = None) -> None:
        """objects: those given in Python, by their config's place, such as `solver.mine`."""
        self._objects = objects or {}
        self._built: dict[str, Any] = {}
        self._digests: dict[tuple[str, ...], dict[str, str]] = {}
        self._states: dict[int, str] = {}
        self._folders = [Path(folder).resolve() for folder in plugin_folders]
        for folder in self._folders:
            candidates = [folder, *(folder / group for group in (*KINDS, "scenario"))]
            sys.path += [
                str(path) for path in candidates if path.is_dir() and str(path) not in sys.path
            ]

    def components(self, job: Job) -> Components:
        built = {
            group: self.build(group, job.settings[group]) for group in ("scenario", "placement")
        }
        for choice in ("scheme", "solver"):
            today = self.build(f"{choice}.{getattr(job, choice)}", job.settings[choice])
            key = f"{id(today)} as of {job.identity.get(f'{choice}.version', 1)}"
            then = today.as_of(job.identity.get(f"{choice}.version", 1)) or today
            built[choice] = self._built.setdefault(key, then)
        service = job.settings.get("service")  # format 1 has none
        built["service"] = self.build(f"service.{job.service}", service) if service else BROADCAST
        built["placement"] = built["placement"].with_roles(built["service"].roles)
        draws = job.identity.get("error_draws") or 1
        return Components(**built, risk=job.risk, error_draws=draws).with_installation()

    def build(self, key: str, config: dict[str, Any]) -> Any:
        """`key` is the config's place, such as `solver.fast`, which errors name."""
        memo = f"{key}{config!r}"
        if memo not in self._built:
            for name in OWN_CODE if key == "scenario" else ():
                if isinstance(own := config.get(name), dict):
                    config = config | {name: self.build(name, own)}
                    KNOWN_OBJECTS[json.dumps(own)] = self._as_given(name, own) or config[name]
            built = self._built[memo] = _build(key, config, self._objects)
            if key in OWN_CODE:
                first_seen = Fingerprint(self._as_given(key, config) or built).as_first_seen
                self._states[id(built)] = first_seen
        return self._built[memo]

    def _as_given(self, name: str, config: dict[str, Any]) -> Any:
        """The caller's own channel or disturbance for a config. The sweep uses a copy."""
        return self._objects.get(f"{name} {config.get(OBJECT)}")

    def source_digests(self, config: dict[str, Any]) -> dict[str, str]:
        targets = tuple(_targets(config))
        if targets not in self._digests:
            self._digests[targets] = _source_digests(config)
        return self._digests[targets]

    def state_digest(self, built: Any) -> str:
        """From before its first use, which may fill a cache."""
        return self._states[id(built)]

    def plugins(self) -> Plugins:
        return find_plugins(self._folders, list(self._built.values()))


def _source_digests(config: dict[str, Any]) -> dict[str, str]:
    """A digest of each file outside pinch that the config names, and of the user's files that
    those import, so that an edit is noticed.
    """
    found = (source_file(_locate(target)) for target in _targets(config) if not is_ours(target))
    files = [file for file in found if file.is_file()]
    imported = imported_digests([code for file in files for code in compiled(file)])
    return imported | {file.stem: digest(file.read_bytes()) for file in files}


def _build(key: str, config: dict[str, Any], objects: dict[str, Any]) -> Any:
    group = key.partition(".")[0]
    if isinstance(config, dict) and OBJECT in config:
        return _given(key, config, objects)
    try:
        if group == "scenario":
            return pinch.Scenario(**config)
        if not isinstance(config, dict) or "_target_" not in config:
            hint = f"; a {group}'s YAML file nests its settings under its name"
            raise InputError(f"_target_ is missing{hint if group in CHOICES else ''}")
        if group == "disturbance" and inspect.isfunction(_locate(config["_target_"])):
            config = config | {"_partial_": True}  # its settings are keywords of each call
        # Any solver or service may have a label, which is not its own business.
        built = _instantiate(
            {k: v for k, v in config.items() if k != "label" or group not in ("solver", "service")}
        )
    except InputError as error:
        named = str(error).split()[0].partition("=")[0].partition("[")[0] in {*config, "_target_"}
        raise InputError(f"{key}{'.' if named else ': '}{error}") from None
    except Exception as error:  # a user's file can raise anything
        raise InputError(f"{key} cannot be built: {type(error).__name__}: {error}") from None
    if not isinstance(built, KINDS[group]):
        raise InputError(f"{key}._target_ must make {kind_of(group)}, not {built!r}")
    return built


def kind_of(group: str) -> str:
    """What an object of this group must be, in words."""
    return "a function" if group == "disturbance" else f"a pinch.{KINDS[group].__name__}"


def _given(key: str, config: dict[str, Any], objects: dict[str, Any]) -> Any:
    key = f"{key} {config[OBJECT]}" if f"{key} {config[OBJECT]}" in objects else key
    if key not in objects:
        raise InputError(
            f"{key} was an object given to experiments.run, {config[OBJECT].split()[0]}; give it "
            f"again in Python, to run or to Results.replay, as {key.partition('.')[0]}=..."
        )
    changes = {k: v for k, v in config.items() if k not in (OBJECT, "label")}
    given = fresh(objects[key])  # the sweep's checks must not change the caller's object
    given = copy.copy(given) if changes else given
    for name, value in changes.items():  # dataclasses.replace would lose a subclass' own state
        object.__setattr__(given, name, value)
    return given


def _instantiate(config: dict[str, Any]) -> Any:
    """Hydra's, less its wrapping of the error that names the field."""
    for target in _targets(config):
        _locate(target)
    try:
        return instantiate(_escaped(config), _convert_="all")
    except InstantiationException as error:
        raise error.__cause__ or error from None


def _escaped(value: Any) -> Any:
    """The config is already resolved, so a `${` left in it is text, to hide from Hydra."""
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    if isinstance(value, str) and ("${" in value or value == "???"):
        return {"_target_": "urllib.parse.unquote", "_args_": [quote(value)]}
    return value


def _targets(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and "_target_" in value:
        yield value["_target_"]
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _targets(item)


def _locate(path: str) -> Any:
    logging.getLogger("hydra.utils").disabled = True  # it would print the error a second time
    try:
        return get_object(path)
    except ImportError as error:
        raise InputError(
            f"_target_ {path} cannot be imported ({error.__cause__ or error}); put its file in "
            "the working folder or beside its YAML file"
        ) from None
