"""Where the waveguides lie, and where along them antennas may go."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.validation import InputError, number, numbers

LAYOUTS = "parallel", "segments", "array", "points"
FEEDS = "end", "centre"
MAX_SITES = 1_000_000
# Lets a spacing or a site that is right on paper survive rounding.
ROUNDING = 1e-9
Spans = Sequence[Sequence[float]]


@dataclass(frozen=True, eq=False)
class Waveguides:
    """Each runs along x from start_m to end_m at y_m, and is fed at feed_m; all four are (N,).

    sites_m: the room's, ascending; empty where antennas may go anywhere.
    packed_m: the antennas as near to the start as C2 and the sites allow, (N, M).
    """

    y_m: FloatArray
    start_m: FloatArray
    end_m: FloatArray
    feed_m: FloatArray
    sites_m: FloatArray
    packed_m: FloatArray

    def guided_m(self, positions_m: FloatArray) -> FloatArray:
        """The distance from the feed, for positions (..., N, M)."""
        return np.abs(positions_m - self.feed_m[:, None])

    def sides(self, positions_m: FloatArray) -> FloatArray:
        """The slope of that distance: -1 before the feed, and 1 from it on."""
        return np.where(positions_m < self.feed_m[:, None], -1.0, 1.0)

    def clipped(self, positions_m: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(positions_m, self.start_m[:, None]), self.end_m[:, None])

    def site_ranges(self) -> tuple[IntArray, IntArray]:
        """Waveguide n has the sites from first[n] up to, but without, stop[n]."""
        return _within(self.sites_m, self.start_m, self.end_m)

    def sites_on(self, n: int) -> FloatArray:
        return self.sites_m[slice(*_within(self.sites_m, self.start_m[n], self.end_m[n]))]


def span_list(field: str, listed: object) -> Spans:
    if isinstance(listed, str) or not isinstance(listed, Iterable):
        raise InputError(f"{field} must list a [start, end] for each waveguide, not {listed!r}")
    return tuple(numbers(f"{field}[{n}]", span) for n, span in enumerate(listed))


def rows(
    layout: str, count: int, width_m: float, wavelength_m: float, listed: Sequence[float] | None
) -> FloatArray:
    """D_n: as listed, or as the layout has them."""
    if listed is not None:
        _require_one_each("waveguide_y_m", listed, count)
        return np.array(numbers("waveguide_y_m", listed, 0, width_m))
    if layout == "parallel":
        return (np.arange(count) + 0.5) * width_m / count
    pitch_m = wavelength_m / 2 if layout == "array" else 0.0
    return width_m / 2 + (np.arange(count) - (count - 1) / 2) * pitch_m


def spans(layout: str, count: int, length_m: float, listed: Spans | None) -> FloatArray:
    """Each waveguide's start and end, (N, 2)."""
    if listed is None:
        cuts = np.linspace(0, length_m, count + 1) if layout == "segments" else None
        return np.full((count, 2), (0, length_m)) if cuts is None else np.c_[cuts[:-1], cuts[1:]]
    _require_one_each("waveguide_x_m", listed, count)
    for n, span in enumerate(listed):
        if len(span) != 2 or not 0 <= span[0] < span[1] <= length_m:
            raise InputError(
                f"waveguide_x_m[{n}] must be [start, end], ascending and inside the room's "
                f"[0, {length_m:g}] m, not {list(span)}; mend it, or set length_m"
            )
    return np.array(listed)


def sites(length_m: float, pitch_m: float | None, listed: Sequence[float] | None) -> FloatArray:
    if pitch_m is None:
        return np.unique(numbers("sites_m", listed, 0, length_m)) if listed else np.zeros(0)
    if listed is not None:
        raise InputError("site_pitch_m and sites_m are both set; keep one of them")
    count = int(length_m / number("site_pitch_m", pitch_m, length_m / MAX_SITES) + ROUNDING) + 1
    return np.minimum(np.arange(count) * pitch_m, length_m)


def packed(
    antennas: int, spacing_m: float, span_m: Sequence[float], sites_m: FloatArray
) -> FloatArray:
    """Up to `antennas` positions, as many as fit."""
    start_m, end_m = span_m
    if not len(sites_m):
        offsets = np.arange(antennas, dtype=float) * spacing_m
        return np.minimum(start_m + offsets[offsets <= (end_m - start_m) * (1 + ROUNDING)], end_m)
    sites_m, index, chosen = sites_m[slice(*_within(sites_m, start_m, end_m))], 0, list[int]()
    while index < len(sites_m) and len(chosen) < antennas:
        chosen.append(index)
        index = int(np.searchsorted(sites_m, sites_m[index] + spacing_m * (1 - ROUNDING)))
    return sites_m[chosen]


def _within(sites_m: FloatArray, start_m: Any, end_m: Any) -> tuple[Any, Any]:
    """A site that rounding put just outside still counts."""
    return np.searchsorted(sites_m, start_m - 1e-12), np.searchsorted(sites_m, end_m + 1e-12)


def _require_one_each(field: str, listed: Sequence[object], count: int) -> None:
    if len(listed) != count:
        raise InputError(
            f"{field} lists {len(listed)} entries for waveguides={count}; give one for each, or "
            "none for the layout's own"
        )
