"""The kernels that Python calls. Importing this module loads or compiles every one of them."""

from pinch.kernels.conversion import design_of, model_in_sight, state_of
from pinch.kernels.jit import entry_point
from pinch.kernels.robust import search as _search
from pinch.kernels.signatures import MATRIX, MODEL, RNG, VECTOR, WHOLE

__all__ = ["design_of", "model_in_sight", "state_of"]

search = entry_point(_search.search, MODEL, VECTOR, MATRIX, MATRIX, WHOLE, RNG)
