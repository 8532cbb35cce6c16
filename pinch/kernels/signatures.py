"""The numba types of the entry points' arguments."""

import numba
import numpy as np

from pinch.kernels.conversion import model_of
from pinch.kernels.randomness import Random
from pinch.kernels.tables import Window
from pinch.model.scenario import Scenario
from pinch.model.system import System

MODEL = numba.typeof(model_of(System(Scenario(), np.zeros((1, 2)))))
RNG = numba.typeof(Random(0, 0))
WINDOW = numba.typeof(Window(0.0, 0.0, 0))
WHOLE, NUMBER = numba.int64, numba.float64
VECTOR, MATRIX = NUMBER[::1], NUMBER[:, ::1]
SIGNALS, CHANNELS = numba.complex128[::1], numba.complex128[:, ::1]
DRAWN_CHANNELS = numba.complex128[:, :, ::1]
