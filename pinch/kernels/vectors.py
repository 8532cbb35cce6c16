"""Plain loops for vector operations whose NumPy forms are slow for numba to compile."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import kernel


@kernel
def assign(target: FloatArray, source: FloatArray) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def argmax(values: FloatArray) -> int:
    top = 0
    for i in range(len(values)):
        if values[i] > values[top]:
            top = i
    return top


@kernel
def smallest(values: FloatArray) -> float:
    lowest = values[0]
    for i in range(len(values)):
        lowest = min(lowest, values[i])
    return float(lowest)


@kernel
def descend(weights: FloatArray, gradient: FloatArray, rate: float) -> float:
    """One multiplicative step on the simplex; returns weights . gradient from before it."""
    value = total = 0.0
    for k in range(len(weights)):
        value += weights[k] * gradient[k]
    for k in range(len(weights)):
        change = rate * (1 - gradient[k] / (value + 1e-300))
        weights[k] = max(weights[k] * np.exp(min(change, 1.0)), 1e-6)
        total += weights[k]
    for k in range(len(weights)):
        weights[k] /= total
    return value
