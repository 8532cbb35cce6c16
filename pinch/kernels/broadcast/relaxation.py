"""The dual of the semidefinite relaxation, which bounds antennas that cannot move."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.jit import kernel
from pinch.kernels.vectors import descend

STEPS = 300


def eigenvalue_weights(channels: ComplexArray, chain: int) -> tuple[FloatArray, FloatArray]:
    """Weights mu (K,) and prices c (size,) that about minimize lambda_max(sum_k mu_k g_k g_k^H).

    g_k is row k of `channels` over sqrt(c). Where a chain's entries of w are equal in size, any
    prices with a mean of 1 in each chain leave |w|^2 = sum c |w|^2. Both results are in any unit.
    """
    users, size = channels.shape
    weights, gradient = np.full(users, 1 / users), np.empty(users)
    mean, prices, mean_prices = np.zeros(users), np.ones(size), np.zeros(size)
    original, channels = channels, channels.copy()
    vector, image = np.empty(size, np.complex128), np.empty(size, np.complex128)
    for step in range(STEPS):
        # The power method, from the last vector. The nudge lets it notice a crossing eigenvalue.
        for i in range(size):
            nudge = complex(np.cos((i + 1) * step), np.sin((i + 1) * (i + step)))
            vector[i] = vector[i] + 0.3 * nudge if step else 1 + 0.3 * nudge
        for _ in range(8):
            for i in range(size):
                image[i] = 0
            for k in range(users):
                product = 0j
                for i in range(size):
                    product += channels[k, i].conjugate() * vector[i]
                gradient[k] = product.real**2 + product.imag**2
                for i in range(size):
                    image[i] += channels[k, i] * (product * weights[k])
            total = 1e-300
            for i in range(size):
                total += image[i].real ** 2 + image[i].imag ** 2
            for i in range(size):
                vector[i] = image[i] * (1 / np.sqrt(total))
        descend(weights, gradient, 0.4 * 0.1 ** (step / STEPS))
        # Where two eigenvalues meet, the iterates zigzag around the optimum.
        for k in range(users):
            mean[k] += weights[k] if step > 3 * STEPS // 4 else 0.0
        for first in range(0, size if chain > 1 else 0, chain):
            _reprice(prices[first : first + chain], vector[first : first + chain], step)
            for i in range(first, first + chain):
                for k in range(users):
                    channels[k, i] = original[k, i] * (1 / np.sqrt(prices[i]))
        for i in range(size):
            mean_prices[i] += prices[i] if step > 3 * STEPS // 4 else 0.0
    return mean, mean_prices


@kernel
def _reprice(prices: FloatArray, vector: ComplexArray, step: int) -> None:
    """Raise the price where the top eigenvector wants more than its chain's mean."""
    wanted, total = 1e-300, 0.0
    for i in range(len(prices)):
        wanted += (vector[i].real ** 2 + vector[i].imag ** 2) / len(prices)
    for i in range(len(prices)):
        excess = (vector[i].real ** 2 + vector[i].imag ** 2) / (prices[i] * wanted) - 1
        prices[i] = max(prices[i] * np.exp(0.2 * 0.1 ** (step / STEPS) * min(excess, 2.0)), 1e-3)
        total += prices[i] / len(prices)
    for i in range(len(prices)):
        prices[i] /= total
