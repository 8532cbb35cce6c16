"""Where the waveguides lie, and where along them antennas may go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.validation import InputError, number, numbers

MAX_SITES = 1_000_000
# Lets a spacing or a site that is right on paper survive rounding.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Waveguides:
    """y_m: D_n, (N,). sites_m: ascending, and empty where antennas may go anywhere.

    packed_m: one waveguide's antennas, as near to the feed as C2 and the sites allow, (M,).
    """

    y_m: FloatArray
    sites_m: FloatArray
    packed_m: FloatArray


def rows(count: int, width_m: float, listed: Sequence[float] | None) -> FloatArray:
    """D_n: as listed, or (n - 1/2) W / N."""
    if listed is None:
        return (np.arange(count) + 0.5) * width_m / count
    if len(listed) != count:
        raise InputError(
            f"waveguide_y_m lists {len(listed)} positions for waveguides={count}; give one for "
            "each, or none for an even layout"
        )
    return np.array(numbers("waveguide_y_m", listed, 0, width_m))


def sites(length_m: float, pitch_m: float | None, listed: Sequence[float] | None) -> FloatArray:
    if pitch_m is None:
        return np.unique(np.array(numbers("sites_m", listed, 0, length_m) if listed else ()))
    if listed is not None:
        raise InputError("site_pitch_m and sites_m are both set; keep one of them")
    count = int(length_m / number("site_pitch_m", pitch_m, length_m / MAX_SITES) + ROUNDING) + 1
    return np.minimum(np.arange(count) * pitch_m, length_m)


def packed(antennas: int, spacing_m: float, length_m: float, sites_m: FloatArray) -> FloatArray:
    if len(sites_m):
        index, chosen = 0, list[int]()
        while index < len(sites_m) and len(chosen) < antennas:
            chosen.append(index)
            index = int(np.searchsorted(sites_m, sites_m[index] + spacing_m * (1 - ROUNDING)))
        positions = sites_m[chosen]
    else:
        positions = np.arange(antennas, dtype=float) * spacing_m
        positions = np.minimum(positions[positions <= length_m * (1 + ROUNDING)], length_m)
    if len(positions) < antennas:
        where = "the given sites" if len(sites_m) else f"length_m={length_m:g}"
        raise InputError(
            f"antennas={antennas} do not fit on the waveguide: with {where} and "
            f"min_spacing_m={spacing_m:g} there is room for {len(positions)}; lower antennas "
            "or min_spacing_m"
        )
    return positions
