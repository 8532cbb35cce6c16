"""Build scenarios, placements, schemes and solvers from their configs, users' own included."""

import hashlib
import inspect
import logging
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

import pinch
from experiments.planning.plan import Components, Job
from pinch import InputError

KINDS = {"placement": pinch.Placement, "scheme": pinch.Scheme, "solver": pinch.Solver}


class Builder:
    """Builds each distinct config once. Users' files are looked up in `plugin_folders`."""

    def __init__(self, plugin_folders: list[str]) -> None:
        self._built: dict[str, Any] = {}
        self._folders = [Path(folder).resolve() for folder in plugin_folders]
        for folder in self._folders:
            candidates = [folder, *(folder / group for group in KINDS)]
            sys.path += [
                str(path) for path in candidates if path.is_dir() and str(path) not in sys.path
            ]

    def components(self, job: Job) -> Components:
        keys = "scenario", "placement", f"scheme.{job.scheme}", f"solver.{job.solver}"
        return Components(*(self.build(key, job.settings[key.partition(".")[0]]) for key in keys))

    def build(self, key: str, config: dict[str, Any]) -> Any:
        """`key` is the config's place, such as `solver.fast`, which errors name."""
        memo = f"{key}{config!r}"
        if memo not in self._built:
            self._built[memo] = _build(key, config)
        return self._built[memo]

    def plugin_modules(self) -> list[ModuleType]:
        """The loaded modules that are a user's own files, which workers cannot import."""
        installed = [Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "stdlib")]
        folders = [*self._folders, *(_source(type(built)).parent for built in self._built.values())]
        found = []
        for name, module in list(sys.modules.items()):
            file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
            if not file or not file.endswith(".py") or "site-packages" in file or _is_ours(name):
                continue
            parents = set(Path(file).resolve().parents)
            if parents & set(folders) and not parents & set(installed):
                found.append(module)
        return found


def source_digests(config: dict[str, Any]) -> dict[str, str]:
    """A digest of each file outside pinch that the config names, so that an edit is noticed."""
    found = (_source(_locate(target)) for target in _targets(config) if not _is_ours(target))
    files = [file for file in found if file.is_file()]
    return {file.stem: hashlib.sha256(file.read_bytes()).hexdigest()[:12] for file in files}


def _build(key: str, config: dict[str, Any]) -> Any:
    group = key.partition(".")[0]
    try:
        if group == "scenario":
            return pinch.Scenario(**config)
        if not isinstance(config, dict) or "_target_" not in config:
            hint = f"; a {group}'s YAML file nests its settings under its name"
            raise InputError(f"_target_ is missing{hint if group != 'placement' else ''}")
        # Any solver may have a label, which is not its own business.
        built = _instantiate({k: v for k, v in config.items() if (group, k) != ("solver", "label")})
    except InputError as error:
        named = str(error).split()[0].partition("=")[0].partition("[")[0] in {*config, "_target_"}
        raise InputError(f"{key}{'.' if named else ': '}{error}") from None
    except Exception as error:  # a user's file can raise anything
        raise InputError(f"{key} cannot be built: {type(error).__name__}: {error}") from None
    if not isinstance(built, KINDS[group]):
        raise InputError(f"{key}._target_ must make a pinch.{KINDS[group].__name__}, not {built!r}")
    return built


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


def _source(target: Any) -> Path:
    return Path(getattr(inspect.getmodule(target), "__file__", None) or "/-/-").resolve()


def _is_ours(name: str) -> bool:
    return name.partition(".")[0] in ("pinch", "experiments", "__main__", "__mp_main__")
