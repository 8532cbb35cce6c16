"""The kernels that Python calls. Importing this module loads or compiles every one of them."""

import numba
import numpy as np
from numba import complex128, float64, int64

from pinch.kernels.broadcast import alignment, envelope, line_search
from pinch.kernels.broadcast import search as _search
from pinch.kernels.climbing import AMPLITUDES, FEED
from pinch.kernels.jit import entry_point
from pinch.kernels.model import design_of, model_of, state_of
from pinch.model.scenario import Scenario
from pinch.model.system import Problem

__all__ = ["AMPLITUDES", "FEED", "design_of", "model_of", "state_of"]

MODEL = numba.typeof(model_of(Problem(Scenario(), np.zeros((1, 2)))))
RNG = numba.typeof(np.random.default_rng(0))
WINDOW = numba.typeof((0.0, 0.0, 0))
VECTOR, MATRIX, SIGNALS = float64[::1], float64[:, ::1], complex128[::1]

envelope_weights = entry_point(envelope.envelope_weights, MODEL)
eigenvalue_weights = entry_point(envelope.eigenvalue_weights, complex128[:, ::1])
certified_bound = entry_point(envelope.certified_bound, MODEL, VECTOR)
aligned_positions = entry_point(alignment.aligned_positions, MODEL, VECTOR, MATRIX)
tune = entry_point(_search.tune, MODEL, VECTOR, VECTOR, int64, int64, RNG)
search = entry_point(_search.search, MODEL, VECTOR, VECTOR, MATRIX, WINDOW, int64, float64, RNG)
best_grid_point = entry_point(
    line_search.best_grid_point, MODEL, int64, VECTOR, VECTOR, SIGNALS, SIGNALS
)
