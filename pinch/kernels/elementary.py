"""Branch-free elementary functions. Unlike the C library's, they let a loop vectorize."""

import numpy as np

from pinch.kernels.jit import inlined

single = np.float32


@inlined
def phasor(cycles: float) -> tuple[float, float]:
    """Real and imaginary part of exp(-j 2 pi cycles), to 2e-9: Taylor at half the angle."""
    a = np.pi * (cycles - np.floor(cycles + 0.5))
    s = a * a
    sine = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800))
    sine = a * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * sine))))
    cosine = 1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600 - s * (1 / 87178291200)))
    cosine = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * cosine)))
    return cosine * cosine - sine * sine, -2 * sine * cosine


@inlined
def rough_phasor(cycles: float) -> tuple[np.float32, np.float32]:
    """The same to 2e-3, in float32. Whole cycles go first, in float64: there are millions."""
    a = single(np.pi) * single(cycles - np.floor(cycles + 0.5))
    s = a * a
    sine = a * (single(1) + s * (single(-1 / 6) + s * (single(1 / 120) + s * single(-1 / 5040))))
    cosine = single(1) + s * (single(-1 / 2) + s * (single(1 / 24) + s * single(-1 / 720)))
    return cosine * cosine - sine * sine, single(-2) * sine * cosine


@inlined
def decay(exponent: float) -> float:
    """exp(-exponent) for exponent >= 0: to a relative 1e-6 up to 3, and falling ever after."""
    t = exponent * (1 / 64)
    value = 1 / (1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24)))))
    value *= value
    value *= value
    value *= value
    value *= value
    value *= value
    return value * value


@inlined
def coherence(jitter: float, slope: float) -> float:
    """How much of a phasor survives position errors; slope is n_eff + (x - x_k) / r."""
    return decay(jitter * slope * slope) if jitter > 0 else 1.0
