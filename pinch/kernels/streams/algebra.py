"""Small dense complex algebra. At these sizes plain loops beat LAPACK's overhead."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.jit import inlined, kernel


@inlined
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def factorize(channels: ComplexArray, weight: FloatArray, factor: ComplexArray) -> float:
    """L, with L L^H = A = I + H^H diag(weight) H and its diagonal inverted. Returns ln det A."""
    users, size = channels.shape
    log_det = 0.0
    for i in range(size):
        for j in range(i + 1):
            total = 1.0 + 0j if i == j else 0j
            for k in range(users):
                total += weight[k] * channels[k, i].conjugate() * channels[k, j]
            for t in range(j):
                total -= factor[i, t] * factor[j, t].conjugate()
            if j < i:
                factor[i, j] = total * factor[j, j].real
            else:
                pivot = max(total.real, 1.0)  # as it is without rounding
                factor[i, i], log_det = 1 / np.sqrt(pivot), log_det + np.log(pivot)
    return log_det


@kernel
def solve_rows(factor: ComplexArray, rows: ComplexArray) -> None:
    """Replace each row v by A^-1 v."""
    size = len(factor)
    for g in range(len(rows)):
        for i in range(size):
            total = rows[g, i]
            for t in range(i):
                total -= factor[i, t] * rows[g, t]
            rows[g, i] = total * factor[i, i].real
        for i in range(size - 1, -1, -1):
            total = rows[g, i]
            for t in range(i + 1, size):
                total -= factor[t, i].conjugate() * rows[g, t]
            rows[g, i] = total * factor[i, i].real


@kernel
def transmit(channels: ComplexArray, feeds: ComplexArray, received: ComplexArray) -> None:
    """S = H F, from F transposed."""
    for k in range(len(channels)):
        for g in range(len(feeds)):
            total = 0j
            for n in range(channels.shape[1]):
                total += channels[k, n] * feeds[g, n]
            received[k, g] = total
