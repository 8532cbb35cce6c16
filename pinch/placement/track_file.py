"""Users who move, read from a file."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pinch.arrays import FloatArray, IntArray
from pinch.model.scenario import Scenario
from pinch.model.track import MAX_SLOTS, Track
from pinch.placement.base import Placement
from pinch.placement.reading.formats import Request, read_sheet
from pinch.placement.reading.sightings import Sightings, sightings
from pinch.validation import InputError, counted, numbers, one_of, positive, whole_number

# Times agree if they are within this part of a step, as files round them.
JITTER = 0.02
# A user who is not seen for more than this many of the file's usual steps has left.
LONGEST_GAP = 3.5


@dataclass(frozen=True)
class TrackFile(Placement):
    """Reads rows of a time or frame, an id, x, y and optionally z. See docs/time.md.

    slots: cuts the recording into tracks of this many slots, one for each realization. A track has
        the users who are there throughout it.
    users: keeps that many of them, and leaves out the tracks that have fewer.
    step_s: the time between slots, if not the file's own. Places in between are interpolated.
    ticks_per_s: frames in a second, or any other unit of the time column.
    shift_m: [x, y], added to every place.
    columns: each column's meaning, such as [frame, id, x, y]. Any other word skips a column.
    sheet, decimal: as for `FilePlacement`.
    """

    path: str | Path
    slots: int | None = None
    users: int | None = None
    step_s: float | None = None
    ticks_per_s: float | None = None
    shift_m: Sequence[float] = (0.0, 0.0)
    columns: Sequence[str] | None = None
    sheet: str | None = None
    decimal: str | None = None
    _tracks: list[Track] = field(init=False, repr=False, compare=False)
    _step_s: float = field(init=False, repr=False, compare=False)
    _source: str = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._check_settings()
        try:
            request = Request(None if self.sheet is None else str(self.sheet), False, None)
            sheet = read_sheet(Path(self.path).expanduser(), request)
            seen = sightings(sheet, self.columns, self.decimal, self.ticks_per_s)
            seen.points[:, :2] += self.shift_m
            vars(self).update(_step_s=self.step_s or _own_step_s(seen), _source=seen.source)
            vars(self)["_tracks"] = list(self._cut(seen))
            if not self._tracks:
                wanted = (
                    f"{counted(self.users or 1, 'user')} for {counted(self.slots or 1, 'slot')}"
                )
                raise InputError(f"never has {wanted} in a row; lower placement.slots or users")
        except InputError as error:
            raise InputError(f"path {self.path}: {error}") from None

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> Track:
        if realization >= self.realizations():
            raise InputError(f"path {self.path} has only {self.realizations()} tracks")
        if abs(self._step_s - scenario.slot_s) > JITTER * self._step_s:
            raise InputError(
                f"path {self.path} has a step of {self._step_s:g} s, and scenario.slot_s is "
                f"{scenario.slot_s:g}; set scenario.slot_s={self._step_s:g}, or "
                f"placement.step_s={scenario.slot_s:g} to resample the file"
            )
        return self._tracks[realization]

    def check(self, scenario: Scenario) -> None:
        places = np.vstack([track.users_m[..., :2].reshape(-1, 2) for track in self._tracks])
        low, high = places.min(axis=0), places.max(axis=0)
        if (low < 0).any() or (high > (scenario.length_m, scenario.width_m)).any():
            shift_m, size_m = np.ceil(self.shift_m - low) + 0, np.ceil(high - low) + 1
            raise InputError(
                f"path {self.path}: its users leave the room, as x runs from {low[0]:g} to "
                f"{high[0]:g} m and y from {low[1]:g} to {high[1]:g} m; set "
                f"placement.shift_m=[{shift_m[0]:g},{shift_m[1]:g}], in a room of at least "
                f"length_m={size_m[0]:g} and width_m={size_m[1]:g}"
            )
        for realization, track in enumerate(self._tracks):
            try:
                track.check(scenario)
            except InputError as error:
                raise InputError(f"path {self.path}: in track {realization}, {error}") from None
        self.sample(scenario)

    def describe(self) -> str:
        slots, users = (
            " to ".join(map(str, dict.fromkeys([min(counts), max(counts)])))
            for counts in zip(*(track.users_m.shape[:2] for track in self._tracks), strict=True)
        )
        return (
            f"Read {counted(len(self._tracks), 'track')} from {self.path} ({self._source}); users: "
            f"{users}, slots: {slots}, {self._step_s:g} s apart."
        )

    def realizations(self) -> int:
        return len(self._tracks)

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for track in self._tracks:
            digest.update(f"{track.users_m.shape}".encode() + track.users_m.tobytes())
        return digest.hexdigest()

    def _check_settings(self) -> None:
        if not self.path:
            raise InputError("path is not set; give the file of tracks, as in path=walks.csv")
        for name, rule in (
            ("slots", whole_number),
            ("users", whole_number),
            ("step_s", positive),
            ("ticks_per_s", positive),
        ):
            if getattr(self, name) is not None:
                rule(name, getattr(self, name))
        if len(numbers("shift_m", self.shift_m)) != 2:
            raise InputError(f"shift_m must be [x, y] in metres, not {self.shift_m!r}")
        if self.decimal is not None:
            one_of("decimal", self.decimal, (",", "."))
        if self.columns is not None and not {"x", "y"} <= set(self.columns):
            raise InputError(f"columns must include x and y, not {self.columns!r}")

    def _cut(self, seen: Sightings) -> Iterator[Track]:
        """Each recording's tracks, in the order of time."""
        stays = _stays(seen)
        for recording in np.unique(seen.recordings):
            own = [rows for rows in stays if seen.recordings[rows[0]] == recording]
            ends_s = np.array([seen.times_s[rows[[0, -1]]] for rows in own])
            steps = (ends_s - ends_s.min()) / self._step_s
            first, last = np.ceil(steps[:, 0] - JITTER), np.floor(steps[:, 1] + JITTER)
            slots = whole_number("slots", self.slots or int(last.max()) + 1, high=MAX_SLOTS)
            if self.slots is None and (first.max() > 0 or last.min() < slots - 1):
                raise InputError(
                    "has users who come or go, and a track keeps its users; cut it into short "
                    "tracks, as with placement.slots=20"
                )
            windows = zip(
                np.ceil(first / slots).astype(int), (last + 1).astype(int) // slots, strict=True
            )
            present: dict[int, list[IntArray]] = {}
            for rows, window_range in zip(own, windows, strict=True):
                for window in range(*window_range):
                    present.setdefault(window, []).append(rows)
            for window, people in sorted(present.items()):
                if len(people) >= (self.users or 1):
                    times_s = ends_s.min() + self._step_s * (window * slots + np.arange(slots))
                    yield Track(
                        np.stack(
                            [_at(seen, rows, times_s) for rows in people[: self.users]], axis=1
                        )
                    )


def _stays(seen: Sightings) -> list[IntArray]:
    """The rows of each user's unbroken stays, in the order of time."""
    order = np.lexsort((seen.times_s, seen.users, seen.recordings))
    is_same = (np.diff(seen.users[order]) == 0) & (np.diff(seen.recordings[order]) == 0)
    gaps_s = np.diff(seen.times_s[order])
    for i in np.flatnonzero(is_same & (gaps_s == 0))[:1]:
        raise InputError(
            f"rows {seen.rows[order[i]]} and {seen.rows[order[i + 1]]} have one user at one time; "
            "name the users' column id, or the recordings' column realization"
        )
    if not is_same.any():
        raise InputError("has each user at one time only; for users who stand, set placement=file")
    goes_on = is_same & (gaps_s <= LONGEST_GAP * np.median(gaps_s[is_same]))
    return np.split(order, 1 + np.flatnonzero(~goes_on))


def _own_step_s(seen: Sightings) -> float:
    """The time between a user's rows, which must be regular."""
    gaps_s = np.concatenate([np.diff(seen.times_s[rows]) for rows in _stays(seen)])
    steps = gaps_s / np.median(gaps_s)
    if np.abs(steps - np.rint(steps)).max() > 5 * JITTER:
        raise InputError(
            f"has uneven times, from {gaps_s.min():g} to {gaps_s.max():g} s apart; set "
            "placement.step_s to resample them"
        )
    return float(f"{gaps_s.sum() / np.rint(steps).sum():.9g}")


def _at(seen: Sightings, rows: IntArray, times_s: FloatArray) -> FloatArray:
    """One user's places at these times, (T, 2 or 3)."""
    return np.column_stack(
        [np.interp(times_s, seen.times_s[rows], one) for one in seen.points[rows].T]
    )
