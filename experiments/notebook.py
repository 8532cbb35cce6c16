"""Sweeps from Python, and their results as one object."""

import html
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import pinch
from experiments.analysis.designs import Designs, load_designs
from experiments.analysis.loading import load_results, load_solution
from experiments.analysis.tables import analyse
from experiments.driver import Sweep
from experiments.planning.composition import compose
from experiments.planning.fingerprint import changes_forgiven
from experiments.planning.keywords import Keywords
from experiments.reporting import figures, tables
from experiments.reporting.console import failure_notes, printed_table, short_tables
from experiments.running.recheck import recheck
from experiments.running.replay import replay
from experiments.storage.store import Store
from experiments.support.borrowing import borrowed_process
from pinch import InputError


class Results:
    """The sweep that is stored in `folder`."""

    def __init__(self, folder: str | Path) -> None:
        self._store = Store(folder)
        self._analysis, self.folder = analyse(self._store), self._store.folder
        self._objects: dict[str, Any] = {}

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row for each axis point, service, scheme, solver and realization."""
        return load_results(self.folder)

    @property
    def summary(self) -> pd.DataFrame:
        """The statistics over the realizations."""
        return self._analysis.summary

    def plot(self, name: str | None = None) -> Figure:
        """A new matplotlib Figure: the sweep's main one, or one by its name in figures/."""
        name = name or figures.figure_names(self._analysis)[0]
        return figures.draw(name, self._store, self._analysis)[0]

    def solution(self, realization: int = 0, **where: Any) -> pinch.Solution:
        """One design. See `load_solution`."""
        return load_solution(self.folder, realization, **where)

    def designs(self, **where: Any) -> Designs:
        """One job's users and designs, stacked by realization. `where` is as for `solution`."""
        return load_designs(self.folder, **where)

    def replay(self, job: str, realization: int, **objects: Any) -> pinch.Solution:
        """Repeat one solve in this process, so that a failure shows its traceback.

        The results of `run` hold the objects that it was given. For others, give them again, as
        `solver=`, `service=`, `scheme=`, `placement=`, `channel=` or `disturbance=`.
        """
        with borrowed_process():
            return replay(self._store, job, realization, self._objects | objects)

    def check(self, placements: int = 5, **objects: Any) -> pd.DataFrame:
        """Solve that many of each curve's placements again, with other seeds and a rival method.

        Returns what they gain, and how many outages they mend. `objects` is as for `replay`.
        """
        with borrowed_process():
            return recheck(self._store, placements, self._objects | objects)

    def __repr__(self) -> str:
        return "\n".join(
            [
                f"Results in {self.folder}",
                printed_table(self._analysis),
                *failure_notes(self._analysis),
            ]
        )

    def _repr_html_(self) -> str:
        parts = [
            f"<p><b>{html.escape(title)}</b></p>{table.to_html()}"
            for title, table in short_tables(self._analysis)
        ]
        notes = tables.legend(self._analysis), *failure_notes(self._analysis)
        return "".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in notes)]).replace(
            "+/-", "±"
        )


def plot_solution(solution: pinch.Solution) -> Figure:
    """A matplotlib Figure of one design."""
    return solution.plot()


def run(*overrides: str, **keywords: Any) -> Results:
    """Run a sweep, as `pinch sweep` does with these overrides.

    A keyword is any key of the config, such as realizations=200, scenario={"antennas": 4} or
    axes={"users": [2, 4]}. `scenario` and `placement` also take an object, and `placement` the
    users as numbers. `service`, `scheme` and `solver` take a name, an object, a list of either, or
    a dict of objects by name.

    It uses a Ray session that is already running. Otherwise it starts a private one in another
    process, which stays for later runs until Python exits. After a KeyboardInterrupt, the same
    call with the same output_dir goes on where it stopped. Calls from several threads take turns.
    """
    if not all(isinstance(override, str) for override in overrides):
        raise InputError("overrides are text, as in 'scheme=proposed'; give objects as keywords")
    with borrowed_process():
        given = Keywords(overrides, keywords)
        composed = compose([*overrides, *given.overrides])
        if len(composed) != 1 or composed[0].config.dry_run:
            raise InputError(
                "run makes one sweep; for --multirun, dry_run or --help, use `pinch sweep`"
            )
        given.apply(composed[0].config)
        with changes_forgiven(list(given.objects.values())):
            sweep = Sweep(composed[0], given.objects)
            sweep.run(prints_table=False)
    results = Results(sweep.folder)
    results._objects = given.objects
    return results
