"""Where the waveguides lie, and where along them antennas may go."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.layout import SIDES, Waveguide
from pinch.model.ports import Ports
from pinch.validation import InputError, number, numbers

FEEDS = "end", "centre"
MAX_SITES = 1_000_000
# Lets a spacing or a site that is right on paper survive rounding.
ROUNDING = 1e-9
Spans = Sequence[Sequence[float]]


@dataclass(frozen=True, eq=False)
class Waveguides:
    """Position x on waveguide n is the point origin_m[n] + x direction[n]; both are (N, 3).

    start_m, end_m: the positions of its ends, (N,).
    sites_m: those on offer, ascending; empty where antennas may go anywhere.
    packed_m: the antennas as near to the start as C2 and the sites allow, (N, M).
    """

    origin_m: FloatArray
    direction: FloatArray
    start_m: FloatArray
    end_m: FloatArray
    ports: Ports
    sites_m: FloatArray
    packed_m: FloatArray

    @property
    def y_m(self) -> FloatArray:
        """D_n, for waveguides along x; (N,)."""
        return self.origin_m[:, 1]

    @cached_property
    def feed_m(self) -> FloatArray:
        """The position of each one's first port, to which its power ratios refer; (N,)."""
        return self.ports.at_m[self.ports.first]

    @cached_property
    def are_fed_at_starts(self) -> bool:
        """Whether every signal travels toward the end alone."""
        return bool((self.ports.at_m == self.start_m[self.ports.owner]).all())

    def points_m(self, positions_m: FloatArray) -> FloatArray:
        """Where positions (..., N, M) are in the room, (..., N, M, 3)."""
        return self.origin_m[:, None] + positions_m[..., None] * self.direction[:, None]

    def seen_from(self, points_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For points (..., 3): the nearest position on each waveguide's line, and the square of
        the distance to it. Both are (..., N).
        """
        offsets_m = points_m[..., None, :] - self.origin_m
        along_m = (offsets_m * self.direction).sum(axis=-1)
        return along_m, ((offsets_m - along_m[..., None] * self.direction) ** 2).sum(axis=-1)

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


def position_rows(field: str, listed: object) -> Spans:
    """The rule for positions (N, M)."""
    rows = list(listed) if isinstance(listed, Iterable) and not isinstance(listed, str) else []
    if not rows or not all(isinstance(row, Iterable) for row in rows):
        raise InputError(
            f"{field} must list the antennas of each waveguide, as in [[10, 20], [5, 15]]; not "
            f"{listed!r}"
        )
    return tuple(numbers(f"{field}[{n}]", row) for n, row in enumerate(rows))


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


def listed_ports(layout: Sequence[Waveguide], usual_index: float) -> Ports:
    """Those of these waveguides. usual_index: the effective index of a port that has none."""
    rows = [
        (n, min(port.at_m, one.length_m), port.effective_index or usual_index, SIDES[port.toward])
        for n, one in enumerate(layout)
        for port in one.ports
    ]
    owner, at_m, index, side = map(np.array, zip(*rows, strict=True))
    sends = np.array([not port.listens for one in layout for port in one.ports])
    is_usual = (index == usual_index) & (side == 0) & sends
    return Ports(owner, at_m, index, side, sends, bool(len(rows) == len(layout) and is_usual.all()))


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
