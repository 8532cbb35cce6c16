"""How users see the waveguides: where they stand, and what obstacles hide."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model import reflections
from pinch.model.geometry import Waveguides
from pinch.model.obstacles import Obstacles
from pinch.model.scenario import Scenario
from pinch.model.slanted_shadows import WORK, slanted_shadows

# Large arrays are worked out in parts of about this size.
NUMBERS_AT_ONCE = 1_000_000
FEW_SHADOWS = 3


class Sight(NamedTuple):
    """It does not depend on the antennas.

    user_x: the nearest position on each waveguide's line, (..., K, N, 1); or (..., K, 1, 1) where
    all run along x. offset_squared: the square of the distance to it, (..., K, N, 1).
    shadow_from, shadow_to: the closed intervals of x that are hidden, (..., K, N, S).
    users_m: (..., K, 3). echo_shadows: for each reflection, its intervals' ends, if there are any.
    """

    user_x: FloatArray
    offset_squared: FloatArray
    shadow_from: FloatArray
    shadow_to: FloatArray
    users_m: FloatArray
    echo_shadows: tuple[Any, ...] = ()

    def geometry(self, positions_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x_nm - x_k and the distance r_knm, both (..., K, N, M)."""
        along = positions_m[..., None, :, :] - self.user_x
        return along, np.sqrt(along**2 + self.offset_squared)

    @property
    def nearest_m(self) -> FloatArray:
        """`user_x` for each waveguide, (..., K, N)."""
        return np.broadcast_to(self.user_x, self.offset_squared.shape)[..., 0]

    @property
    def shadows(self) -> tuple[Any, ...]:
        """The intervals' ends for each path that can have any: the direct one, then its echoes."""
        return (
            ((self.shadow_from, self.shadow_to), *self.echo_shadows)
            if self.shadow_from.size or self.echo_shadows
            else ()
        )

    def hides(
        self, positions_m: FloatArray, path: int = 0, up_to_m: FloatArray | None = None
    ) -> BoolArray:
        """Whether one shadow covers each position, or all from it `up_to_m`; (..., K, N, M)."""
        x, hidden = positions_m[..., None, :, :, None], np.array(False)
        far = x if up_to_m is None else up_to_m[..., None, :, :, None]
        ends = self.echo_shadows[path - 1] if path else (self.shadow_from, self.shadow_to)
        step = max(NUMBERS_AT_ONCE // (x.size * self.users_m.size // 3), 1)
        if ends[0].shape[-1] <= FEW_SHADOWS:  # NumPy is slow to reduce a short last axis
            step = 1
        for first in range(0, ends[0].shape[-1], step):
            start, stop = (one[..., None, first : first + step] for one in ends)
            covers = (start <= x) & (far <= stop)
            hidden = hidden | (covers[..., 0] if step == 1 else covers.any(axis=-1))
        return np.asarray(hidden)

    def one_by_one(self) -> "Sight":
        """With an axis for the users in front, as if each were the only one: (..., K, 1, ...)."""
        axis = self.users_m.ndim - 1
        return self._mapped(lambda part: np.expand_dims(part, axis))

    def repeated(self, count: int) -> "Sight":
        """Each of its draws `count` times in a row."""
        return self._mapped(lambda part: np.repeat(part, count, axis=0))

    def flattened(self) -> "Sight":
        """Its draws' users, one draw after the other."""
        return self._mapped(lambda part: part.reshape(len(part) * part.shape[1], *part.shape[2:]))

    def _mapped(self, change: Callable[[FloatArray], FloatArray]) -> "Sight":
        echoes = tuple((change(start), change(stop)) for start, stop in self.echo_shadows)
        return Sight._make([*map(change, self[:5]), echoes])

    def of_user(self, k: int, count: int = 1) -> "Sight":
        """Of `count` users, from user k on."""
        return self._mapped(lambda part: part[k : k + count])

    def of_waveguide(self, n: int) -> "Sight":
        """How they see waveguide n alone."""
        own = self._mapped(lambda part: part[..., n : n + 1, :])
        return own._replace(user_x=self.nearest_m[..., n, None, None], users_m=self.users_m)


def sight(
    scenario: Scenario, users: FloatArray, obstacles: Sequence[Mapping[str, Any]] = ()
) -> Sight:
    """How users at (..., K, 2 or 3), in metres, see the scenario's waveguides.

    obstacles: if given, they take the place of the scenario's.
    """
    in_the_way = Obstacles(obstacles) if obstacles else scenario.obstacle_shapes
    users_m = scenario.with_heights(users)
    user_x, offset_squared = _beside_the_lines(scenario, users_m)
    shadows, echoes = (offset_squared[..., :0],) * 2, []
    if len(in_the_way):
        shadows = _shadows(scenario, in_the_way, users_m)
    if len(in_the_way) and scenario.reflections is not None:
        images = np.moveaxis(reflections.images(users_m, scenario.size_m), -2, 0)
        for axis, plane_m, image in zip(
            reflections.AXES, reflections.planes(scenario.size_m), images, strict=True
        ):
            shapes = in_the_way.with_images(int(axis), plane_m)
            echoes.append(merged(*_shadows(scenario, shapes, image), scenario.guides))
    return Sight(user_x, offset_squared, shadows[0], shadows[1], users_m, tuple(echoes))


def _beside_the_lines(scenario: Scenario, users_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A sight's first two arrays."""
    if scenario.listed:
        along_m, squared = scenario.guides.seen_from(users_m)
        # A user may stand on a line beyond its waveguide's end, as under an upright one.
        return along_m[..., None], np.maximum(squared, 1e-18)[..., None]
    across, below = users_m[..., 1:2] - scenario.guides.y_m, scenario.height_m - users_m[..., 2:]
    return users_m[..., 0, None, None], (across**2 + below**2)[..., None]


def stacked(sights: Sequence[Sight]) -> Sight:
    """Along a new first axis."""
    return _joined(sights, np.array)


def side_by_side(*sights: Sight) -> Sight:
    """Of the same draws: the users of one, and then those of the next."""
    return _joined(sights, lambda parts: np.concatenate(parts, axis=1))


def _joined(sights: Sequence[Sight], join: Callable[[list[FloatArray]], FloatArray]) -> Sight:
    """Those with fewer shadows get some at infinity."""

    def ends_of(one: Sight, path: int, side: int) -> FloatArray:
        return one.shadows[path][side] if path < len(one.shadows) else one.shadow_from[..., :0]

    def padded(ends: list[FloatArray]) -> FloatArray:
        most = max(own.shape[-1] for own in ends)
        rows = [np.full((*own.shape[:-1], most), np.inf) for own in ends]
        for row, own in zip(rows, ends, strict=True):
            row[..., : own.shape[-1]] = own
        return join(rows)

    direct, *echoes = (
        tuple(padded([ends_of(one, path, side) for one in sights]) for side in (0, 1))
        for path in range(max(1 + len(one.echo_shadows) for one in sights))
    )
    names = "user_x", "offset_squared", "users_m"
    user_x, offset_squared, users_m = (join([getattr(one, n) for one in sights]) for n in names)
    return Sight(user_x, offset_squared, direct[0], direct[1], users_m, tuple(echoes))


def _shadows(
    scenario: Scenario, shapes: Obstacles, users_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For many users, a few at a time, and merged so that they take less room."""
    guides, points = scenario.guides, users_m.reshape(-1, 3)

    def cast(some: FloatArray) -> tuple[FloatArray, FloatArray]:
        if scenario.listed:
            return slanted_shadows(shapes, some, guides)
        return shapes.shadows(some, some[..., 2], guides.y_m, scenario.height_m)

    size = len(shapes) * scenario.waveguides * (WORK if scenario.listed else 1)
    if len(points) <= (step := max(NUMBERS_AT_ONCE // size, 1)):
        return cast(users_m)
    parts = [merged(*cast(points[i : i + step]), guides) for i in range(0, len(points), step)]
    most = max(start.shape[-1] for start, _ in parts)
    ends = np.full((2, len(points), scenario.waveguides, most), np.inf)
    for i, part in enumerate(parts):
        ends[:, i * step : (i + 1) * step, :, : part[0].shape[-1]] = part
    start, stop = ends.reshape(2, *users_m.shape[:-1], *ends.shape[2:])
    return start, stop


def merged(
    start: FloatArray, stop: FloatArray, guides: Waveguides
) -> tuple[FloatArray, FloatArray]:
    """Intervals (..., N, S): ascending and apart, without those beside the waveguide, and padded
    with ones at infinity.
    """
    matters = (start <= guides.end_m[:, None]) & (stop >= guides.start_m[:, None])
    start, stop = (np.sort(np.where(matters, ends, np.inf)) for ends in (start, stop))
    # With both lists sorted, a gap opens wherever the next start lies beyond the same rank's stop.
    joined = start[..., 1:] <= stop[..., :-1]
    start[..., 1:][joined] = stop[..., :-1][joined] = np.inf
    most = int((start < np.inf).sum(axis=-1).max())
    return np.sort(start)[..., :most].copy(), np.sort(stop)[..., :most].copy()
