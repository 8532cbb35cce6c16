"""Try a user's channel on a few links, and refuse one that would give wrong numbers in silence."""

import warnings

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.propagation import checked_paths, free_space
from pinch.model.scenario import Scenario
from pinch.returned import is_single_precision
from pinch.validation import InputError

PLACES, MOST_USERS, MOST_WAVEGUIDES = 7, 8, 4
# No path is under half the straight line, and the shortest is not this many times as long.
LONGEST_DETOUR = 30


def try_channel(scenario: Scenario, users_m: FloatArray) -> None:
    """Raise InputError if the channel is random or unphysical toward these users, (K, 3).

    A fault must show on most links, as a single one may pass right by a scatterer.
    """
    name, guides = f"channel {type(scenario.channel).__name__}", scenario.guides
    along = (np.arange(PLACES) + 0.382) / PLACES
    x_m = guides.start_m[:, None] + along * (guides.end_m - guides.start_m)[:, None]
    antennas_m = guides.points_m(x_m)[:MOST_WAVEGUIDES].reshape(-1, 1, 3)
    users_m = users_m[:MOST_USERS]
    amplitude, length_m = checked_paths(scenario, antennas_m, users_m)
    again = checked_paths(scenario, antennas_m, users_m)
    if not all(map(_is_same, (amplitude, length_m), again)):
        raise InputError(
            f"{name} gives different paths for the same points, so a design would have no one "
            "score. Draw its random numbers once, in __init__. What should change from draw to "
            "draw, such as fading, goes into scenario.disturbance"
        )
    straight_m = np.linalg.norm(users_m - antennas_m, axis=-1, keepdims=True)
    _require_passive(name, amplitude, free_space(scenario.wavelength_m, straight_m))
    _require_metres(name, length_m / straight_m, amplitude != 0)
    if is_single_precision(length_m) and not is_single_precision(straight_m):
        error = 2 * np.pi * np.spacing(np.float32(straight_m.max())) / scenario.wavelength_m
        warnings.warn(
            f"{name} gives its lengths in single precision (float32), which blurs the phases by "
            f"{error:.0e} rad and limits the depth of nulls; work them out in float64",
            stacklevel=2,
        )


def _is_same(one: FloatArray, other: FloatArray) -> bool:
    return one.shape == other.shape and bool(np.allclose(one, other, rtol=1e-10, atol=0))


def _on_most_links(is_wrong: np.ndarray) -> np.ndarray:
    """From (places, users, P) to (P,)."""
    return is_wrong.mean(axis=(0, 1)) > 0.5


def _require_passive(name: str, amplitude: FloatArray, in_free_space: FloatArray) -> None:
    # Within a wavelength of the antenna, the far field's formula itself nears 1.
    amplifies = _on_most_links(np.abs(amplitude) > np.maximum(1, 30 * in_free_space))
    if amplifies.any():
        typical = np.median(amplitude[..., amplifies.argmax()].real)
        raise InputError(
            f"{name} gives amplitudes such as {typical:.3g}, so more power arrives than is sent. "
            "Return the amplitudes first and the lengths second, and convert dB by 10 ** (dB / 20)"
        )


def _require_metres(name: str, detours: FloatArray, is_heard: np.ndarray) -> None:
    """detours: each path's length over the straight line's."""
    shortest = np.where(is_heard, detours, np.inf).min(axis=-1, keepdims=True)
    is_wrong = (shortest < 0.5) | (np.isfinite(shortest) & (shortest > LONGEST_DETOUR))
    if _on_most_links(is_wrong).any():
        raise InputError(
            f"{name} gives paths that are {np.median(shortest[is_wrong]):.3g} times as long as the "
            "straight line. Return the amplitudes first, and then each path's whole length in "
            "metres, not its delay"
        )
