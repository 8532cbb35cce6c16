"""Turn the keywords of `experiments.run` into overrides, and its objects into configs."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from numbers import Integral, Real
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

import pinch
from experiments.planning.arguments import quoted
from experiments.planning.components import KINDS, OBJECT
from experiments.planning.plan import CHOICES
from experiments.planning.schema import Config
from pinch import InputError

GROUPS = "scenario", "placement", "experiment", "ray", "tracking"


class Keywords:
    """overrides: for Hydra. objects: for the Builder. `apply` adds what Hydra cannot carry."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        self.overrides: list[str] = []
        self.objects: dict[str, Any] = {}
        self._order: dict[str, list[str]] = {}
        self._configs: dict[str, dict[str, Any]] = {}
        for key, value in keywords.items():
            if key in CHOICES:
                self._choose(key, value)
            elif isinstance(value, pinch.Placement):
                self._configs[key] = self._config_of(key, value)
            elif isinstance(value, pinch.Scenario):
                changed = {
                    k: v for k, v in asdict(value).items() if v != getattr(pinch.Scenario(), k)
                }
                self._set(key, changed | {"loss_tangent": value.loss_tangent})
            elif key in GROUPS and isinstance(value, str):
                self.overrides.append(f"{key}={value}")
            else:
                self._set(key, value)

    def apply(self, config: Config) -> None:
        config.placement = self._configs.get("placement", config.placement)
        for choice, names in self._order.items():
            known = getattr(config, choice) | self._configs[choice]
            setattr(config, choice, {name: known[name] for name in names})

    def _set(self, key: str, value: Any) -> None:
        if isinstance(value, Mapping):
            for name, item in value.items():
                self._set(f"{key}.{name}", item)
        else:
            self.overrides.append(f"{key}={_text(key, value)}")

    def _choose(self, choice: str, value: Any) -> None:
        """A name or an object, a list of them, or a dict of objects by name."""
        if isinstance(value, str | KINDS[choice]) or not isinstance(value, Iterable):
            value = [value]
        if not isinstance(value, Mapping):
            value = {one if isinstance(one, str) else _name_of(one): one for one in value}
        self._order[choice] = [one if isinstance(one, str) else name for name, one in value.items()]
        given = {name: one for name, one in value.items() if not isinstance(one, str)}
        self._configs[choice] = {name: self._config_of(choice, one) for name, one in given.items()}
        named = [one for one in value.values() if isinstance(one, str)]
        # A built-in service brings its default schemes with it.
        named += [
            _name_of(one) for one in given.values() if choice == "service" and _is_built_in(one)
        ]
        self.overrides.append(f"{choice}=[{','.join(dict.fromkeys(named))}]")

    def _config_of(self, group: str, given: Any) -> dict[str, Any]:
        if not issubclass(type(given), KINDS[group]):
            raise InputError(
                f"{group} must be a name or a pinch.{KINDS[group].__name__}, not {given!r}"
            )
        if _is_built_in(given):
            settings = {f.name: getattr(given, f.name) for f in fields(given) if f.name[0] != "_"}
            if not any(map(callable, settings.values())):
                plain = json.loads(json.dumps(settings, default=_plain))
                return {"_target_": f"pinch.{type(given).__name__}", **plain}
        digest = hashlib.sha256(_essence(given).encode()).hexdigest()[:12]
        text = f"{type(given).__qualname__} {digest}"
        self.objects[text] = given
        return {OBJECT: text}


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _is_built_in(given: Any) -> bool:
    return is_dataclass(given) and getattr(pinch, type(given).__name__, None) is type(given)


def _name_of(given: Any) -> str:
    return "proposed" if type(given) is pinch.Scheme else type(given).__name__.lower()


def _essence(item: Any, depth: int = 0) -> str:
    """Text that changes with an object's settings or its code, so that a resume notices."""
    if depth > 6:
        return ""
    if isinstance(item, CodeType):
        parts: Any = [item.co_code.hex(), item.co_names, *item.co_consts]
    elif inspect.isfunction(item):
        parts = [item.__code__, item.__defaults__]
    elif isinstance(item, np.ndarray):
        parts = [hashlib.sha256(item.tobytes()).hexdigest()]
    elif isinstance(item, Mapping):
        parts = list(item.items())
    elif isinstance(item, list | tuple | set | frozenset):
        parts = sorted(item, key=repr) if isinstance(item, set | frozenset) else item
    elif hasattr(item, "__dict__") and not isinstance(item, type):
        own = [
            k
            for k in type(item).__mro__[:-1]
            if k.__module__.partition(".")[0] not in ("pinch", "abc")
        ]
        members = [
            {n: m for n, m in vars(kind).items() if n[:2] != "__" and n[:4] != "_abc"}
            for kind in own
        ]
        parts = [vars(item), *members, getattr(item, "func", None), getattr(item, "keywords", None)]
    else:
        return repr(item).partition(" at 0x")[0]
    return f"[{','.join(_essence(part, depth + 1) for part in parts)}]"


def _text(key: str, value: Any) -> str:
    """In the grammar of Hydra's overrides."""
    if value is None or isinstance(value, bool | np.bool_):
        return "null" if value is None else str(value).lower()
    if isinstance(value, str | Path):
        return quoted(str(value))
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{name}:{_text(key, item)}' for name, item in value.items())}}}"
    if isinstance(value, Iterable):
        return f"[{','.join(_text(key, item) for item in value)}]"
    raise InputError(f"{key} must be a number, text or a list, not {value!r}")
