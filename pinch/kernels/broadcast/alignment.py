"""The aligned start: antennas at the envelope's peak, in phase at the weakest user."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.elementary import phasor
from pinch.kernels.jit import inlined, kernel
from pinch.kernels.links import cycles
from pinch.kernels.model import Model
from pinch.kernels.shadows import EDGE, amplitude, visibility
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
    user = argmax(weights)
    span = antennas * (model.spacing + SPOTS / model.per_wavelength)
    received = np.zeros(model.users, np.complex128)
    for n in range(guides):
        guide = model.guides[n]
        peak = guide.start + argmax(envelope[n]) * (guide.end - guide.start) / (
            envelope.shape[1] - 1
        )
        x = max(min(peak - span / 2, guide.end - 2 * span), guide.start)
        if not model.feed_is_free:
            # A free feed can turn a whole waveguide; under a fixed one the antennas must do it.
            turn = np.arctan2(guide.fixed_feed.imag, guide.fixed_feed.real) / (2 * np.pi)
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
                    signal = received[k] + feed * _channel(model, n, k, x)
                    weakest = min(weakest, signal.real**2 + signal.imag**2)
                if weakest > highest:
                    positions[n, m], highest = x, weakest
                x += 0.01 / model.per_wavelength
            for k in range(model.users):
                received[k] += feed * _channel(model, n, k, positions[n, m])
            x = positions[n, m] + model.spacing
    return positions


@kernel
def _next_in_phase(model: Model, n: int, k: int, x: float, phase: float) -> float:
    """The first position from x on with this phase at user k. Newton, on a convex curve."""
    side = 1.0 if x >= model.guides[n].feed_x else -1.0  # before the feed, the phase falls
    goal = phase + side * np.ceil(side * (_turns(model, n, k, x) - phase))
    start = x
    for _ in range(4):
        along = x - model.user_x[n, k]
        slope = model.effective_index + side * along / np.sqrt(
            along**2 + model.offset_squared[n, k]
        )
        x += side * (goal - _turns(model, n, k, x)) / (max(slope, 1e-9) * model.per_wavelength)
    return x if start - 1e-6 < x < np.inf else start  # the kink at a centre feed can throw it off


@kernel
def _channel(model: Model, n: int, k: int, x: float) -> complex:
    size = amplitude(model, n, k, x) * visibility(model, n, k, x, x)
    cosine, sine = phasor(_turns(model, n, k, x))
    return complex(size * cosine, size * sine)


@inlined
def _turns(model: Model, n: int, k: int, x: float) -> float:
    distance = np.sqrt((x - model.user_x[n, k]) ** 2 + model.offset_squared[n, k])
    return cycles(model, distance, abs(x - model.guides[n].feed_x))


@kernel
def _lone_antenna(model: Model) -> float:
    """With one antenna in all, phases do not matter: zoom in on the best weakest amplitude."""
    guide = model.guides[0]
    low, high, points, best = guide.start, guide.end, 4096, guide.feed_x
    for _ in range(8):
        step, highest = (high - low) / points, -np.inf
        for i in range(points + 1):
            x, weakest = low + i * step, np.inf
            for k in range(model.users):
                squared = (x - model.user_x[0, k]) ** 2 + model.offset_squared[0, k]
                kept = min(
                    visibility(model, 0, k, x - EDGE, x - EDGE),
                    visibility(model, 0, k, x + EDGE, x + EDGE),
                )
                weakest = min(weakest, (kept * model.gain[k]) ** 2 / squared)
            value = np.log(weakest) - 2 * model.attenuation * abs(x - guide.feed_x)
            if value > highest:
                highest, best = value, x
        low, high, points = max(best - step, guide.start), min(best + step, guide.end), 16
    return min(best, guide.end)
