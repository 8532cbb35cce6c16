"""Users who walk."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model.scenario import Scenario
from pinch.model.track import MAX_SLOTS, Track
from pinch.placement.drawn import UniformPlacement
from pinch.validation import number, whole_number

# A walk is followed in strides of at most this length, so that it passes through no obstacle.
STRIDE_M = 0.05
MOST_STRIDES = 1000


@dataclass(frozen=True, kw_only=True)
class WalkingPlacement(UniformPlacement):
    """Each user starts where `UniformPlacement` puts it, and walks straight in a random direction.

    It is reflected at the edges of its part of the floor, and turns back at an obstacle.
    slots: T. They are `scenario.slot_s` apart.
    """

    slots: int = 20
    speed_m_per_s: float = 1.2

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("slots", self.slots, high=MAX_SLOTS)
        number("speed_m_per_s", self.speed_m_per_s, 0, 1000)

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> Track:
        start_m, (low_m, size_m) = super().draw(scenario, rng, realization), self._boxes(scenario)
        angles = rng.spawn(1)[0].uniform(0, 2 * np.pi, self.users)
        headings, step_m = (
            np.column_stack([np.cos(angles), np.sin(angles)]),
            self.speed_m_per_s * scenario.slot_s,
        )

        def after(walked_m: FloatArray) -> FloatArray:
            """Where each user is, after distances (..., K) along its line."""
            unfolded_m = start_m - low_m + walked_m[..., None] * headings
            return low_m + size_m - np.abs(unfolded_m % (2 * size_m + 1e-300) - size_m)

        walked_m = np.outer(step_m * np.arange(self.slots), np.ones(self.users))
        if scenario.obstacles and step_m:
            strides = min(int(np.ceil(step_m / STRIDE_M)), MOST_STRIDES) * (self.slots - 1)
            along_m = np.linspace(0, walked_m[-1], strides + 1)
            ahead, behind = (
                _clear_stretch(along_m, scenario.in_obstacle(after(sign * along_m)))
                for sign in (1, -1)
            )
            span_m = np.where(np.isinf(behind), walked_m[-1], behind) + ahead
            with np.errstate(invalid="ignore"):
                turned_m = ahead - np.abs(
                    (walked_m - ahead + span_m) % (2 * span_m + 1e-300) - span_m
                )
            walked_m = np.where(np.isinf(ahead), walked_m, turned_m)
        users_m = after(walked_m)
        for t in np.flatnonzero(
            scenario.in_obstacle(users_m).any(axis=1)
        ):  # a corner between strides
            users_m[t] = np.where(
                scenario.in_obstacle(users_m[t])[:, None], users_m[t - 1], users_m[t]
            )
        return Track(users_m)


def _clear_stretch(along_m: FloatArray, is_blocked: BoolArray) -> FloatArray:
    """How far each user gets before it meets an obstacle, (K,); infinity if it meets none."""
    last = np.maximum(is_blocked.argmax(axis=0) - 1, 0)
    return np.where(is_blocked.any(axis=0), along_m[last, 0], np.inf)
