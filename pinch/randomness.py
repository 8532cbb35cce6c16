"""Independent random streams from one seed."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from pinch.arrays import FloatArray
from pinch.validation import whole_number

Seed = int | Sequence[int]


class Stream(IntEnum):
    """Stored results depend on these values."""

    USERS = 0
    SOLVER = 1
    SCHEME = 2
    POSITION_ERROR = 3
    USER_ERROR = 4
    BLOCKAGE = 5
    FADING = 6
    ADAPTATION = 7
    DESIGN_DRAWS = 8
    OWN_DISTURBANCE = 9
    MEASURES = 10
    PATHS = 11
    INSTALLATION = 12


def generator(seed: Seed, stream: Stream) -> np.random.Generator:
    """`seed` is a number, which stands for (seed, 0), or the pair (seed, realization)."""
    root, *path = seed if isinstance(seed, Sequence) and seed else (seed, 0)
    key = (*(whole_number("realization", part, 0) for part in path), int(stream))
    sequence = np.random.SeedSequence(whole_number("seed", root, 0), spawn_key=key)
    return np.random.Generator(np.random.PCG64(sequence))


class Stratified:
    """Random numbers that cover their range evenly along the first axis: a Latin hypercube."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def random(self, size: tuple[int, ...]) -> FloatArray:
        """Uniform from 0 to 1."""
        strata = np.arange(size[0]).reshape(-1, *[1] * (len(size) - 1))
        return self._rng.permuted((strata + self._rng.random(size)) / size[0], axis=0)

    def normal(self, size: tuple[int, ...]) -> FloatArray:
        """With the mean 0 and the variance 1."""
        from scipy.special import ndtri

        return np.asarray(ndtri(np.clip(self.random(size), 1e-15, 1 - 1e-15)))
