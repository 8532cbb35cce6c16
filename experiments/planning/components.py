"""Build scenarios, placements, schemes and solvers from their configs, users' own included."""

import hashlib
import inspect
import sys
import sysconfig
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pinch
from experiments.planning.plan import Job
from pinch import InputError

KINDS = {"placement": pinch.Placement, "scheme": pinch.Scheme, "solver": pinch.Solver}


class Components(NamedTuple):
    scenario: pinch.Scenario
    placement: pinch.Placement
    scheme: pinch.Scheme
    solver: pinch.Solver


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
    digests: dict[str, str] = {}
    for key, value in config.items():
        if isinstance(value, dict):
            digests |= source_digests(value)
        elif key == "_target_" and not _is_ours(value):
            file = _source(_locate(value))
            if file.is_file():
                digests[file.stem] = hashlib.sha256(file.read_bytes()).hexdigest()[:12]
    return digests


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


def _instantiate(config: Any) -> Any:
    """Hydra's `_target_` and `_partial_`, without wrapping the errors that name the field."""
    if not isinstance(config, dict) or "_target_" not in config:
        return config
    arguments = {
        k: _instantiate(v) for k, v in config.items() if k not in ("_target_", "_partial_")
    }
    target = _locate(config["_target_"])
    return partial(target, **arguments) if config.get("_partial_") else target(**arguments)


def _locate(path: str) -> Any:
    module, _, name = path.rpartition(".")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"_target_ {path} cannot be imported ({error}); put its file in the working folder "
            "or beside its YAML file"
        ) from None


def _source(target: Any) -> Path:
    return Path(getattr(inspect.getmodule(target), "__file__", None) or "/-/-").resolve()


def _is_ours(name: str) -> bool:
    return name.partition(".")[0] in ("pinch", "experiments", "__main__", "__mp_main__")
