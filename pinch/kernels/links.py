"""Exact channels and their slopes, for a flat list of links from an antenna to a user."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.elementary import coherence, phasor
from pinch.kernels.jit import allocating, kernel
from pinch.kernels.model import Model


class Links(NamedTuple):
    """The caller sets the first five, and `fill_channels` the rest. h has no guided loss."""

    x: FloatArray
    user_x: FloatArray
    offset_squared: FloatArray
    feed_x: FloatArray
    visibility: FloatArray
    real: FloatArray  # Re h
    imag: FloatArray  # Im h
    growth: FloatArray  # d ln|h| / dx
    phase_slope: FloatArray  # d theta / dx


@allocating
def make_links(count: int) -> Links:
    # Padded to whole vectors, so that small problems skip the scalar tail.
    rows = np.ones((9, (count + 7) // 8 * 8))
    return Links(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7], rows[8])


@kernel
def fill_channels(model: Model, links: Links) -> None:
    index, per_wavelength, jitter = model.effective_index, model.per_wavelength, model.jitter
    x, user_x, offset, feed_x, visibility, real, imag, growth, phase_slope = links
    for i in range(len(x)):
        along = x[i] - user_x[i]
        distance = np.sqrt(along * along + offset[i])
        inverse = 1 / distance
        guided_slope = index if x[i] >= feed_x[i] else -index
        cosine, sine = phasor((distance + guided_slope * (x[i] - feed_x[i])) * per_wavelength)
        size = visibility[i] * inverse
        real[i], imag[i] = cosine * size, sine * size
        growth[i] = -along * inverse * inverse
        phase_slope[i] = 2 * np.pi * per_wavelength * (guided_slope + along * inverse)
    if jitter > 0:
        for i in range(len(x)):
            steepness = phase_slope[i] / (2 * np.pi * per_wavelength)
            along = x[i] - user_x[i]
            squared = along * along + offset[i]
            kept = max(coherence(jitter, steepness), 1e-30)
            real[i], imag[i] = real[i] * kept, imag[i] * kept
            growth[i] -= 2 * jitter * steepness * offset[i] / (squared * np.sqrt(squared))
