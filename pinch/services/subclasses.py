"""What a class from outside pinch has changed of the service that it derives from."""

from functools import cache
from inspect import get_annotations

# A class that has any of these poses another problem than its parent's search and bound solve.
DEFINING = (
    *("value", "terms", "constraints", "variables", "streams", "full_power", "needs"),
    *("snr", "rates", "sum_rate", "user_rates", "power_w"),
)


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


def built_in_parent(kind: type) -> type:
    """The nearest of pinch's classes that it derives from."""
    return next(filter(is_built_in, kind.__mro__))
