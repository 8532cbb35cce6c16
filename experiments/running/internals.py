"""The parts of Ray that it does not promise to keep."""

from importlib import import_module, metadata
from typing import Any

from experiments.support.errors import SweepError

TESTED = "2.61"


def private(module: str, name: str) -> Any:
    """The module, once it is seen to have that name. Without it, Ray could listen outward."""
    try:
        getattr(found := import_module(module), name)
    except (ImportError, AttributeError):
        raise SweepError(
            f"Ray {metadata.version('ray')} lacks {module}.{name}, which pinch needs; run "
            f"pip install 'ray[default]=={TESTED}.*'"
        ) from None
    return found
