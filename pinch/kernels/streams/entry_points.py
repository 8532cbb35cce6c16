"""The kernels that Python calls. Importing this module loads or compiles every one of them."""

import numba
import numpy as np

from pinch.kernels.antennas import AMPLITUDES, EVERYTHING, FEED, LINKS_GIVEN
from pinch.kernels.conversion import model_of
from pinch.kernels.jit import entry_point
from pinch.kernels.signatures import DRAWN_CHANNELS, MATRIX, MODEL, NUMBER, RNG, WHOLE, WINDOW
from pinch.kernels.streams import duals, exhaustive, oracle, task
from pinch.kernels.streams import search as _search
from pinch.kernels.streams.search import Effort
from pinch.kernels.tables import Window

__all__ = [
    "AMPLITUDES",
    "EVERYTHING",
    "FEED",
    "LINKS_GIVEN",
    "Effort",
    "Window",
    "duals",
    "model_of",
    "oracle",
    "task",
]

TASK = numba.typeof(
    task.Task(0, False, 1, np.zeros(1, int), np.zeros(1), 1, False, False, False, 0)
)
ORACLE = numba.typeof(NO_ORACLE := oracle.no_oracle())
EFFORT = numba.typeof(Effort(0, 0, 0, 0, 0.0, 0.0, 0.0, 0))

search = entry_point(
    _search.search,
    MODEL,
    TASK,
    ORACLE,
    MATRIX,
    DRAWN_CHANNELS,
    WHOLE,
    EFFORT,
    MATRIX,
    WINDOW,
    DRAWN_CHANNELS,
    RNG,
)
dual_bound = entry_point(duals.dual_bound, MODEL, WHOLE, WHOLE[::1], NUMBER)
highest_gains = entry_point(duals.highest_gains, MODEL)
best_sites = entry_point(exhaustive.best_sites, DRAWN_CHANNELS, numba.boolean, WHOLE)
