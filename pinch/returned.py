"""Take what a user's function returns, whatever its type, as a NumPy array of pinch's own."""

from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.validation import InputError

# An imaginary part up to this share of the size is rounding, as in h^H R h.
ROUNDING = 1e-5


def numeric(source: str, found: Any) -> Any:
    """A copy in double precision, real or complex. `source` names the function in any error.

    It is a copy because the function may fill the same array again in its next call.
    """
    if hasattr(found, "detach"):  # a tensor, perhaps with a gradient or on another device
        found = found.detach().cpu()
    try:
        array = np.asarray(found)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{source} returns a {type(found).__name__} that is no array of numbers ({error}); "
            "return a NumPy array"
        ) from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{source} must return numbers, not a {type(found).__name__}: {found!r}")
    return array.astype(complex if array.dtype.kind == "c" else float)


def real(source: str, found: Any) -> FloatArray:
    """The same for real numbers. Complex ones pass if their imaginary parts are only rounding."""
    if type(found) is np.ndarray and found.dtype == float:
        return found.copy()
    array = numeric(source, found)
    if array.dtype.kind != "c":
        return array
    sizes = np.abs(array[np.isfinite(array)])
    if (np.abs(array.imag) > ROUNDING * sizes.max(initial=0)).any():
        raise InputError(
            f"{source} returns complex numbers, such as {array.flat[np.abs(array.imag).argmax()]:g}"
            "; return their real parts or their sizes"
        )
    return array.real.copy()


def is_single_precision(numbers: Any) -> bool:
    """Whether float32 holds them all exactly, as after a conversion from it."""
    numbers = np.asarray(numbers)
    with np.errstate(over="ignore"):
        single = numbers.astype(np.complex64 if np.iscomplexobj(numbers) else np.float32)
    return bool(np.array_equal(single, numbers, equal_nan=True))
