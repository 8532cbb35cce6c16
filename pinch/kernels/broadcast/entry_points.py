"""The kernels that Python calls. Importing this module loads or compiles every one of them."""

from pinch.kernels.antennas import AMPLITUDES, FEED, LINKS_GIVEN
from pinch.kernels.broadcast import alignment, branching, envelope, line_search, relaxation, tuning
from pinch.kernels.broadcast import search as _search
from pinch.kernels.conversion import design_of, model_of, state_of
from pinch.kernels.jit import entry_point
from pinch.kernels.signatures import (
    CHANNELS,
    DRAWN_CHANNELS,
    MATRIX,
    MODEL,
    NUMBER,
    RNG,
    SIGNALS,
    VECTOR,
    WHOLE,
    WINDOW,
)
from pinch.kernels.tables import Window

__all__ = ["AMPLITUDES", "FEED", "LINKS_GIVEN", "Window", "design_of", "model_of", "state_of"]

envelope_weights = entry_point(envelope.envelope_weights, MODEL)
eigenvalue_weights = entry_point(relaxation.eigenvalue_weights, CHANNELS, WHOLE)
branch = entry_point(branching.branch, MODEL, VECTOR, VECTOR, NUMBER, WHOLE, NUMBER)
certified_bound = entry_point(envelope.certified_bound, MODEL, VECTOR)
aligned_positions = entry_point(alignment.aligned_positions, MODEL, VECTOR, MATRIX)
tune = entry_point(tuning.tune, MODEL, MATRIX, VECTOR, WHOLE, WHOLE, DRAWN_CHANNELS, RNG)
search = entry_point(
    _search.search, MODEL, VECTOR, VECTOR, MATRIX, WINDOW, WHOLE, WHOLE, NUMBER, RNG
)
best_grid_point = entry_point(
    line_search.best_grid_point, MODEL, WHOLE, VECTOR, VECTOR, SIGNALS, SIGNALS
)
