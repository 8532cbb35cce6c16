"""The best path of one antenna, by dynamic programming."""

import numpy as np

from pinch.arrays import FloatArray, IntArray

ROUNDING_M = 1e-11


def best_places(
    merits: FloatArray, places_m: FloatArray, reach_m: FloatArray, start_m: float | None
) -> IntArray:
    """The index of a place in each slot, (T,), such that their merits have the highest sum.

    merits, places_m: (T, G), with each slot's places ascending. reach_m: before each slot, (T,).
    start_m: where the antenna is before the first. Some path must be within reach.
    """
    totals, reach_m = merits.copy(), reach_m + ROUNDING_M
    if start_m is not None:
        totals[0, np.abs(places_m[0] - start_m) > reach_m[0]] = -np.inf
    for t in range(1, len(totals)):
        first, stop = _window(places_m[t - 1], places_m[t], reach_m[t])
        totals[t] += _highest_within(totals[t - 1], first, stop)
    chosen = np.full(len(totals), totals[-1].argmax())
    for t in range(len(totals) - 1, 0, -1):
        first, stop = _window(places_m[t - 1], places_m[t, chosen[t]], reach_m[t])
        chosen[t - 1] = first + totals[t - 1, first:stop].argmax()
    return chosen


def _window(places_m: FloatArray, to_m: FloatArray, reach_m: float) -> tuple[IntArray, IntArray]:
    """The places that are within reach of each of `to_m`, as first:stop."""
    return np.searchsorted(places_m, to_m - reach_m), np.searchsorted(
        places_m, to_m + reach_m, "right"
    )


def _highest_within(values: FloatArray, first: IntArray, stop: IntArray) -> FloatArray:
    """values[first:stop].max() for each pair. Two stretches of a power of two cover any other."""
    highest, lengths = np.full(len(first), -np.inf), stop - first
    width, of_stretches = 1, values
    while width <= lengths.max():
        fits = (width <= lengths) & (lengths < 2 * width)
        highest[fits] = np.maximum(of_stretches[first[fits]], of_stretches[stop[fits] - width])
        of_stretches = np.maximum(of_stretches[:-width], of_stretches[width:])
        width *= 2
    return highest
