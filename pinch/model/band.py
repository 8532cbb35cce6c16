"""Links at the frequencies of a band. Amplitudes are flat, and each path turns by its length."""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import Paths, antenna_paths
from pinch.model.scenario import SPEED_OF_LIGHT, Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, Sight
from pinch.validation import LimitError

MAX_CYCLES = 20_000


def frequency_count(scenario: Scenario, paths: Paths, is_smooth: bool = False) -> int:
    """How many frequencies give the mean rate of these paths to within 0.02 bit/s/Hz.

    A user's signal ripples once for each c / (the spread of its paths' lengths). Each ripple may
    hold a null, which takes many points, unless a beamformer that adapts fills it: `is_smooth`.
    """
    cycles = min(_ripples(scenario, paths), MAX_CYCLES)  # beyond that, the points are a sample
    return math.ceil((3 * cycles + 12 * cycles**0.5 + 6) * (1 if is_smooth else 6))


def require_few_ripples(scenario: Scenario, seen: Sight) -> None:
    """Raise LimitError if the band is too wide, even for antennas by their feeds or the users."""
    guides = scenario.guides
    choices_m = guides.feed_m[:, None], guides.clipped(np.full((1, 1), seen.user_x.mean()))
    cycles = min(_ripples(scenario, antenna_paths(scenario, seen, x_m)) for x_m in choices_m)
    if cycles > MAX_CYCLES:
        raise LimitError(
            f"paths {cycles * SPEED_OF_LIGHT / scenario.bandwidth_hz:,.0f} m apart ripple over "
            f"{MAX_CYCLES:,} times in bandwidth_hz={scenario.bandwidth_hz:g}; lower it"
        )


def _ripples(scenario: Scenario, paths: Paths) -> float:
    """How often a user's signal can rise and fall across the band, at most."""
    axes, is_heard = (-3, -2, -1), paths.amplitude != 0
    longest_m = np.max(paths.length_m, axes, where=is_heard, initial=0)
    shortest_m = np.min(paths.length_m, axes, where=is_heard, initial=np.inf)
    return float(max((longest_m - shortest_m).max(), 0) * scenario.bandwidth_hz / SPEED_OF_LIGHT)


def over_band(scenario: Scenario, paths: Paths, count: int) -> Iterator[ComplexArray]:
    """Links (some frequencies, K, N, M) at the midpoints of `count` equal parts of the band.

    The phasor at frequency a side + b is one of `side` coarse ones times one of `side` fine ones,
    so a matrix product replaces nearly all the exponentials.
    """
    shape, step_hz = paths.length_m.shape[:-1], scenario.bandwidth_hz / count
    side = math.isqrt(count) + 1
    turn = -2j * np.pi * paths.length_m[..., None] / SPEED_OF_LIGHT
    rows = max(NUMBERS_AT_ONCE // (side * math.prod(shape)), 1)
    fine = np.exp(turn * step_hz * np.arange(side))
    lowest_hz = scenario.carrier_hz + (step_hz - scenario.bandwidth_hz) / 2
    for first in range(0, count, rows * side):
        starts = np.arange(first, min(first + rows * side, count), side)
        coarse = np.exp(turn * (lowest_hz + step_hz * starts)) * paths.amplitude[..., None]
        links = (coarse.swapaxes(-1, -2) @ fine).reshape(*shape, -1)[..., : count - first]
        yield np.ascontiguousarray(np.moveaxis(links, -1, 0))


def at_frequencies(scenario: Scenario, paths: Paths, offsets: FloatArray) -> ComplexArray:
    """Links (F, K, N, M) at offsets from the carrier, (F,), as parts of the band within +-1/2."""
    wavelengths_m = SPEED_OF_LIGHT / (scenario.carrier_hz + scenario.bandwidth_hz * offsets)
    return np.array([paths.links(wavelength_m) for wavelength_m in wavelengths_m])


def drawn_offsets(count: int, rng: np.random.Generator) -> FloatArray:
    """Offsets for `at_frequencies`, one in each of `count` equal parts of the band.

    They are random within their parts, as a search would exploit the aliases of even steps.
    """
    return (np.arange(count) + rng.random(count)) / count - 0.5
