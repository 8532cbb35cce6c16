"""A digest of all that an object brings to a worker: its state, its code, and what that code uses.

The walk follows what pickling follows, so it has no list of attributes that could miss one. What
it cannot read makes the digest unique, and a resume then refuses.
"""

import dis
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

# A change of version in these gets a notice, as it changes only the rounding.
TRUSTED = {
    "pinch",
    "pinch_plots",
    "experiments",
    "numpy",
    "scipy",
    "numba",
    "cvxpy",
    *sys.stdlib_module_names,
}
# Python's bookkeeping, which differs between processes that hold the same code.
INCIDENTAL = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__annotations__", "__annotate__", "__annotate_func__", "__annotations_cache__"),
    *("__warningregistry__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}
PLAIN = type(None), bool, int, float, complex, str, type(...), type(NotImplemented)
# Members of several sets may each lead to all of them, and the walks would multiply.
MOST_NESTED_SETS = 2
_BEFORE_CHECKS: dict[str, str] = {}


class Fingerprint:
    """codes: all the user's code that the walk met.

    open_sets: the ids of the sets that the item was found in, as a member may lead back to them.
    """

    def __init__(self, item: Any, open_sets: tuple[int, ...] = ()) -> None:
        self.codes: list[CodeType] = []
        self._open_sets = open_sets
        self._hash, self._seen = hashlib.sha256(), dict[int, tuple[int, Any]]()
        pending = [item]
        while pending:
            try:
                pending += reversed(self._visit(pending.pop()))
            except Exception:  # a user's object can raise anything
                self._hash.update(os.urandom(16))
        self.digest = self._hash.hexdigest()[:12]

    @property
    def as_first_seen(self) -> str:
        """The digest, or the one that the item had before a sweep's own checks changed it."""
        return _BEFORE_CHECKS.get(self.digest, self.digest)

    def _visit(self, item: Any) -> list[Any]:
        """Hash what is the item's own, and return its parts."""
        kind = type(item)
        if kind in PLAIN or kind is bytes:
            text = item if kind is bytes else ascii(item).encode()
            self._hash.update(f"{kind.__name__} {len(text)}:".encode() + text)
            return []
        if kind is not tuple and id(item) in self._seen:
            return [f"the object numbered {self._seen[id(item)][0]}"]
        if kind is not tuple:
            self._seen[id(item)] = len(self._seen), item  # held, so that its id stays its own
        parts = self._parts(item)
        self._hash.update(f"{kind.__name__} of {len(parts)}:".encode())
        return parts

    def _parts(self, item: Any) -> list[Any]:
        kind = type(item)
        if kind in (tuple, list):
            return list(item)
        if kind in (dict, MappingProxyType):
            return list(item.items())
        if kind in (set, frozenset):
            return self._unordered(item)
        if kind is np.ndarray and not item.dtype.hasobject:
            return [str(item.dtype), item.shape, item.tobytes()]
        if kind is CodeType:
            self.codes.append(item)
            shape = item.co_argcount, item.co_kwonlyargcount, item.co_varnames, item.co_freevars
            return [item.co_code, item.co_exceptiontable, item.co_consts, item.co_names, shape]
        if isinstance(item, ModuleType):
            return _members(item) if is_users(item.__name__) else _installed(item.__name__)
        if isinstance(item, FunctionType | type) and not _is_sent_whole(item):
            return [item.__qualname__, *_installed(item.__module__)]
        if isinstance(item, type):
            return [item.__qualname__, item.__bases__, *_members(item)]
        if isinstance(item, FunctionType):
            used = [
                (n, item.__globals__[n]) for n in _names(item.__code__) if n in item.__globals__
            ]
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            defaults = item.__defaults__, item.__kwdefaults__
            return [item.__code__, defaults, _members(item), cells, used]
        return _wrapped(item) or _reduced(item)

    def _unordered(self, members: Any) -> list[str]:
        """A set's order differs between processes, so each member gets a walk of its own."""
        if id(members) in self._open_sets or len(self._open_sets) >= MOST_NESTED_SETS:
            return sorted(repr(one) for one in members if isinstance(one, (Enum, *PLAIN)))
        walks = [Fingerprint(one, (*self._open_sets, id(members))) for one in members]
        self.codes += [code for walk in walks for code in walk.codes]
        return sorted(walk.digest for walk in walks)


@contextmanager
def changes_forgiven(items: list[Any]) -> Iterator[None]:
    """A sweep's checks call the user's code, which may fill a global cache or count its calls.
    That is no edit, so within this process the items keep the digests that they had before.
    """
    before = [Fingerprint(item).as_first_seen for item in items]
    try:
        yield
    finally:
        after = [Fingerprint(item).digest for item in items]
        _BEFORE_CHECKS.update(zip(after, before, strict=True))


def is_users(module: str | None) -> bool:
    """Whether a module is the user's own work, and not something installed."""
    file = getattr(sys.modules.get(module or ""), "__dict__", {}).get("__file__")
    if module in ("__main__", "__mp_main__") or module not in sys.modules:
        return True
    return bool(file) and module.partition(".")[0] not in TRUSTED and not is_installed(file)


@cache
def is_installed(file: str) -> bool:
    path = Path(file).resolve()
    folders = {Path(sysconfig.get_path(name)).resolve() for name in ("purelib", "stdlib")}
    return bool(
        {"site-packages", "dist-packages"} & set(path.parts) or folders & {path, *path.parents}
    )


def _is_sent_whole(item: Any) -> bool:
    """As is one that its module does not hold by its name, such as a closure."""
    found: Any = sys.modules.get(item.__module__)
    for name in item.__qualname__.split("."):
        found = getattr(found, name, None)
    return is_users(item.__module__) or (found is not item and isinstance(item, FunctionType))


def _installed(module: str) -> list[Any]:
    package = module.partition(".")[0]
    if package in TRUSTED:
        return [package]
    file = getattr(sys.modules[module], "__file__", None) or ""
    source = Path(file).read_bytes() if file.endswith(".py") else None
    return [module, str(getattr(sys.modules[package], "__version__", "")), source]


def _members(holder: Any) -> list[Any]:
    return sorted(
        ((n, v) for n, v in vars(holder).items() if n not in INCIDENTAL), key=lambda p: p[0]
    )


def _names(code: CodeType) -> Iterator[str]:
    """Of the globals that it reads."""
    reads = (
        one for one in dis.get_instructions(code) if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    yield from (one.argval for one in reads if one.argval not in INCIDENTAL)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _wrapped(item: Any) -> list[Any]:
    """The code within something that pickles by name, or not at all."""
    if isinstance(item, property):
        return [item.fget, item.fset, item.fdel]
    if isinstance(item, cached_property):
        return [item.func]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if inspect.ismemberdescriptor(item) or inspect.isgetsetdescriptor(item):
        return [item.__name__]
    is_wrapper = isinstance(item, staticmethod | classmethod) or type(item).__module__.startswith(
        ("functools", "numba")
    )
    return [item.__wrapped__] if is_wrapper and hasattr(item, "__wrapped__") else []


def _reduced(item: Any) -> list[Any]:
    if isinstance(item, np.ufunc):
        return [item.__name__]
    reduced = item.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced, *_installed(getattr(item, "__module__", None) or "builtins")]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
