"""The kernels that Python calls. Importing this module loads or compiles every one of them."""

from pinch.kernels.antennas import AMPLITUDES, FEED
from pinch.kernels.broadcast import alignment, envelope, line_search
from pinch.kernels.broadcast import search as _search
from pinch.kernels.conversion import design_of, model_of, state_of
from pinch.kernels.jit import entry_point
from pinch.kernels.signatures import (
    CHANNELS,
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

__all__ = ["AMPLITUDES", "FEED", "Window", "design_of", "model_of", "state_of"]

envelope_weights = entry_point(envelope.envelope_weights, MODEL)
eigenvalue_weights = entry_point(envelope.eigenvalue_weights, CHANNELS)
certified_bound = entry_point(envelope.certified_bound, MODEL, VECTOR)
aligned_positions = entry_point(alignment.aligned_positions, MODEL, VECTOR, MATRIX)
tune = entry_point(_search.tune, MODEL, VECTOR, VECTOR, WHOLE, WHOLE, RNG)
search = entry_point(_search.search, MODEL, VECTOR, VECTOR, MATRIX, WINDOW, WHOLE, NUMBER, RNG)
best_grid_point = entry_point(
    line_search.best_grid_point, MODEL, WHOLE, VECTOR, VECTOR, SIGNALS, SIGNALS
)
