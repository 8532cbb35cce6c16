"""Pack a user's object so that a worker gets it as the caller has it now, with its code."""

import functools
import io
import pickle
import sys
from types import ModuleType
from typing import Any

from experiments.planning.fingerprint import is_users
from experiments.planning.plugins import Plugins, unsendable

CACHED_FUNCTION = type(functools.cache(print))
BELONG_TO_A_PROCESS = "__builtins__", "__loader__", "__spec__"


def packed(part: Any, plugins: Plugins) -> bytes:
    """The object, with the user's modules by value as far as they can be pickled.

    A module that holds a lock, say, is left for the worker to import from its file.
    """
    attempts = [(plugins.modules, plugins.imported_late), (plugins.modules, []), ([], [])]
    for by_value, imported_late in attempts:
        try:
            return _dumps((part, imported_late), by_value)
        except (TypeError, AttributeError, RecursionError, pickle.PicklingError) as error:
            failure = error
    raise unsendable(part, failure)


def unpacked(content: bytes) -> Any:
    """In the worker. A function's own `import` then finds the caller's modules."""
    part, imported_late = pickle.loads(content)
    sys.modules.update({module.__name__: module for module in imported_late})
    return part


def _dumps(item: Any, by_value: list[ModuleType]) -> bytes:
    from ray import cloudpickle

    names = {module.__name__ for module in by_value}

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, one: Any) -> Any:
            return _reduced(one, names) or super().reducer_override(one)

    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(file := io.BytesIO()).dump(item)
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def _reduced(one: Any, by_value: set[str]) -> Any:
    """How to rebuild what cloudpickle cannot; None for anything else."""
    kind = type(one)
    if kind is ModuleType and one.__name__ in by_value:  # as state, since modules form cycles
        state = {k: v for k, v in vars(one).items() if k not in BELONG_TO_A_PROCESS}
        return _new_module, (one.__name__,), state
    if kind is functools.cached_property:
        return kind, (one.func,), {"attrname": one.attrname}
    if kind is CACHED_FUNCTION and is_users(one.__module__):
        return _cached, (one.__wrapped__, one.cache_parameters())
    return None


def _new_module(name: str) -> ModuleType:
    return ModuleType(name)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
