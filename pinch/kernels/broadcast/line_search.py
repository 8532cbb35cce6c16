"""The element-wise solver's step: the best grid point for one antenna."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.elementary import decay, rough_phasor
from pinch.kernels.links import cycles
from pinch.kernels.model import EQUAL, Model
from pinch.kernels.scanning import is_clear
from pinch.kernels.shadows import has_shadows, visibility

BLOCK = 512


def best_grid_point(
    model: Model,
    n: int,
    grid: FloatArray,
    neighbours: FloatArray,
    own: ComplexArray,
    others: ComplexArray,
) -> float:
    """The x in `grid`, clear of `neighbours`, that maximizes min_k gain_k |y_k|; -1 if none.

    y_k = others_k + (own_k + h_k(x)) / norm, where `own` sums the neighbours' channels. At equal
    shares the channels include the guided loss and norm^2 = M. At equal radiated power they do
    not, and norm^2 is the sum of exp(2 alpha d) over the waveguide's antennas.
    """
    spent, feed_x = 0.0, model.guides[n].feed_x
    for x in neighbours:
        spent += np.exp(2 * model.attenuation * abs(x - feed_x))
    best, highest = -1.0, -1.0
    strength, scale, weakest = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    seen = np.empty(BLOCK) if has_shadows(model) else strength
    for start in range(0, len(grid), BLOCK):
        block = grid[start : start + BLOCK]
        for j in range(len(block)):
            loss = decay(model.attenuation * abs(block[j] - feed_x))
            strength[j] = 1.0 if model.split == EQUAL else loss
            squared = spent + 1 / (loss * loss) if model.split == EQUAL else model.antennas
            scale[j], weakest[j] = 1 / np.sqrt(squared), np.inf
        for k in range(model.users):
            user_x, offset, gain = (
                model.user_x[n, k],
                model.offset_squared[n, k],
                model.gain[k] ** 2,
            )
            near, far = own[k], others[k]
            for j in range(len(block) if has_shadows(model) else 0):
                seen[j] = strength[j] * visibility(model, n, k, block[j], block[j])
            for j in range(len(block)):
                distance = np.sqrt((block[j] - user_x) ** 2 + offset)
                cosine, sine = rough_phasor(cycles(model, distance, abs(block[j] - feed_x)))
                size = seen[j] / distance
                real = far.real + scale[j] * (near.real + size * cosine)
                imaginary = far.imag + scale[j] * (near.imag + size * sine)
                power = gain * (real * real + imaginary * imaginary)
                weakest[j] = power if power < weakest[j] else weakest[j]
        for j in range(len(block)):
            if weakest[j] > highest and is_clear(block[j], neighbours, model.spacing):
                best, highest = block[j], weakest[j]
    return best
