"""What a class from outside pinch has changed of the service that it derives from."""

import warnings
from functools import cache
from inspect import get_annotations, isfunction, signature

# A class that has any of these poses another problem than its parent's search and bound solve.
DEFINING = (
    *("value", "terms", "constraints", "variables", "streams", "full_power", "needs"),
    *("snr", "rates", "sum_rate", "user_rates", "power_w"),
)
MEASURE_ARGUMENTS = "self", "system", "channels", "beamformer", "rng"


def is_built_in(kind: type) -> bool:
    """Whether the class is pinch's own."""
    return kind.__module__.startswith("pinch.")


@cache
def redefines(kind: type, *names: str) -> bool:
    """Whether the class, or a parent from outside pinch, has any of these members."""
    theirs = (base for base in kind.__mro__ if not is_built_in(base))
    members = {name for base in theirs for name in (*vars(base), *get_annotations(base))}
    return not members.isdisjoint(names)


def is_redefined(kind: type) -> bool:
    """Whether code from outside pinch has a say in what a design is worth."""
    return redefines(kind, *DEFINING)


@cache
def has_measure(kind: type) -> bool:
    """Whether it gives measures. A class from before there were any may use the name otherwise."""
    method = getattr(kind, "measure", None)
    if not (redefines(kind, "measure") and callable(method)):
        return False
    if len(signature(method).parameters) >= len(MEASURE_ARGUMENTS):
        return True
    warnings.warn(
        f"{kind.__name__}.measure is not used for measures, as it does not take the arguments "
        f"({', '.join(MEASURE_ARGUMENTS)})",
        stacklevel=2,
    )
    return False


def built_in_parent(kind: type) -> type:
    """The nearest of pinch's classes that it derives from."""
    return next(filter(is_built_in, kind.__mro__))


@cache
def has_own(kind: type, name: str) -> bool:
    """Whether it has its own method of this name that takes just the system. A class from before
    pinch knew the name may use it otherwise.
    """
    method = getattr(kind, name, None)
    return redefines(kind, name) and isfunction(method) and len(signature(method).parameters) == 2


def has_stale_bound(kind: type) -> bool:
    """The bound of a parent from pinch is on another value than that of its subclass."""
    return is_redefined(kind) and not redefines(kind, "bound", "within_capacity")
