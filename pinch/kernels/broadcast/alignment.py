"""The aligned start: antennas at the envelope's peak, in phase at the weakest user."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.elementary import phasor
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.model import Model
from pinch.kernels.vectors import argmax

# How many successive in-phase spots each antenna chooses from.
SPOTS = 8


def aligned_positions(model: Model, weights: FloatArray, envelope: FloatArray) -> FloatArray:
    """Positions (N, M). They meet C2, but on a crowded waveguide may overrun its end.

    Spots in phase at the weakest user recur every wavelength or so. Of the next few, each antenna
    takes the one that leaves no other user in a null.
    """
    guides, antennas = model.waveguides, model.antennas
    positions = np.empty((guides, antennas))
    if guides * antennas == 1:
        positions[0, 0] = _lone_antenna(model)
        return positions
    user, step = argmax(weights), model.length / (envelope.shape[1] - 1)
    span = antennas * (model.spacing + SPOTS / model.per_wavelength)
    received = np.zeros(model.users, np.complex128)
    for n in range(guides):
        x = max(min(argmax(envelope[n]) * step - span / 2, model.length - 2 * span), 0.0)
        if not model.feed_is_free:
            # A free feed can turn a whole waveguide; under a fixed one the antennas must do it.
            turn = np.arctan2(model.fixed_feed[n].imag, model.fixed_feed[n].real) / (2 * np.pi)
            x = _next_in_phase(model, n, user, x, turn)
        phase = _turns(model, n, user, x)
        cosine, sine = phasor(-phase)
        feed = complex(cosine, sine) * (
            envelope[n, argmax(envelope[n])] if model.feed_is_free else 1
        )
        for m in range(antennas):
            positions[n, m], highest = x, -1.0
            for _ in range(SPOTS if m + n else 0):
                x = _next_in_phase(model, n, user, x, phase - 1e-9)
                weakest = np.inf
                for k in range(model.users):
                    weakest = min(weakest, abs(received[k] + feed * _channel(model, n, k, x)))
                if weakest > highest:
                    positions[n, m], highest = x, weakest
                x += 0.01 / model.per_wavelength
            for k in range(model.users):
                received[k] += feed * _channel(model, n, k, positions[n, m])
            x = positions[n, m] + model.spacing
    return positions


@kernel
def _next_in_phase(model: Model, n: int, k: int, x: float, phase: float) -> float:
    """The first position from x on with this phase at user k. Newton, on a convex rising curve."""
    goal = phase + np.ceil(_turns(model, n, k, x) - phase)
    for _ in range(4):
        along = x - model.user_x[k]
        slope = model.effective_index + along / np.sqrt(along**2 + model.offset_squared[n, k])
        x += (goal - _turns(model, n, k, x)) / (max(slope, 1e-9) * model.per_wavelength)
    return x


@kernel
def _channel(model: Model, n: int, k: int, x: float) -> complex:
    distance = np.sqrt((x - model.user_x[k]) ** 2 + model.offset_squared[n, k])
    size = model.gain[k] * np.exp(-model.attenuation * x) / distance
    cosine, sine = phasor(_turns(model, n, k, x))
    return complex(size * cosine, size * sine)


@inlined
def _turns(model: Model, n: int, k: int, x: float) -> float:
    distance = np.sqrt((x - model.user_x[k]) ** 2 + model.offset_squared[n, k])
    return float((distance + model.effective_index * x) * model.per_wavelength)


@kernel
def _lone_antenna(model: Model) -> float:
    """With one antenna in all, phases do not matter: zoom in on the best weakest amplitude."""
    low, high, points, best = 0.0, model.length, 4096, 0.0
    for _ in range(8):
        step, highest = (high - low) / points, -np.inf
        for i in range(points + 1):
            x, weakest = low + i * step, np.inf
            for k in range(model.users):
                squared = (x - model.user_x[k]) ** 2 + model.offset_squared[0, k]
                weakest = min(weakest, model.gain[k] ** 2 / squared)
            value = np.log(weakest) - 2 * model.attenuation * x
            if value > highest:
                highest, best = value, x
        low, high, points = max(best - step, 0.0), min(best + step, model.length), 16
    return min(best, model.length)
