"""The decorators that all kernels use."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from pinch.kernels.location import OTHER_NUMBA, cache_directory, fingerprint
from pinch.kernels.randomness import Random, random_of

try:
    from numba.core.caching import InTreeCacheLocator

    _ = numba.config.CACHE_LOCATOR_CLASSES
except (ImportError, AttributeError):
    raise OSError(f"numba {numba.__version__} caches in another way; {OTHER_NUMBA}") from None

Function = TypeVar("Function", bound=Callable[..., Any])

# Fast-math without the flags that assume away infinity or swap in approximate instructions.
OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}

# Wraps a constant argument, for whose value numba would otherwise compile the callee once more.
integer = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that only kernels call and that makes no array.

    Without numba's runtime, passing and slicing arrays costs no reference counting.
    """
    return cast(Function, numba.njit(_nrt=False, **INTERNAL)(function))


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call and that makes arrays."""
    return cast(Function, numba.njit(_nrt=True, **INTERNAL)(function))


def inlined(function: Function) -> Function:
    """Compile a `kernel` into its caller, whose loop can then be vectorized."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **INTERNAL)(function))


def pasted(function: Function) -> Function:
    """Paste a function's source into its one caller. numba optimizes every callee again in each
    function above it, so a thin level over a large kernel costs seconds of compiling.
    """
    return cast(Function, numba.njit(inline="always", _nrt=False, **INTERNAL)(function))


class ContentLocator(InTreeCacheLocator):  # type: ignore[misc]
    """Finds cached code by the sources' content, so that copies of one version share it."""

    def get_cache_path(self) -> str:
        return str(cache_directory(self._search))

    def get_source_stamp(self) -> str:
        return fingerprint(self._search)

    @property
    def _search(self) -> str:
        return Path(self._py_file).parent.name


def entry_point(function: Callable[..., Any], *arguments: Any) -> Any:
    """Compile a search's function for Python to call with these argument types, cached.

    Where the last argument is a `Random`, Python passes a NumPy generator.
    """
    config: Any = numba.config
    previous = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{ContentLocator.__name__}"
    try:
        compiled = numba.njit(arguments, cache=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous
    takes_generator = getattr(arguments[-1], "instance_class", None) is Random

    @wraps(compiled, updated=())
    def call(*given: Any) -> Any:
        try:
            if takes_generator:
                return compiled(*given[:-1], random_of(given[-1]))
            return compiled(*given)
        except SystemError as error:
            raise _interrupt_behind(error) from None

    return call


def _interrupt_behind(error: BaseException) -> BaseException:
    """numba calls Python to return an array, and reports a Ctrl-C there as a SystemError."""
    while isinstance(error, SystemError) and (cause := error.__cause__ or error.__context__):
        error = cause
    return error
