"""Sweeps over pinching-antenna scenarios.

The commands and the names listed here are the public interface; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.analysis.loading import load_results, load_solution, load_summary
    from experiments.notebook import Results, plot_solution, run

__all__ = ["Results", "load_results", "load_solution", "load_summary", "plot_solution", "run"]
_HOMES = {"Results": "notebook", "run": "notebook", "plot_solution": "notebook"}


def __getattr__(name: str) -> Any:
    # On demand, to keep pandas out of workers and out of --help.
    if name in __all__:
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'analysis.loading')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
