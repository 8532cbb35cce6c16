"""Sweeps over pinching-antenna scenarios.

The commands and the names listed here are the public interface; the submodules are not.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.analysis.loading import load_results, load_solution, load_summary

__all__ = ["load_results", "load_solution", "load_summary"]


def __getattr__(name: str) -> Any:
    # On demand, to keep pandas out of workers and out of --help.
    if name in __all__:
        from experiments.analysis import loading

        return getattr(loading, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
