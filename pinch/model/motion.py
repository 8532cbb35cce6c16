"""Where antennas of limited speed can get to.

A *layout* is the positions of one slot, (N, M), and a *path* has one for each slot, (T, N, M). A
*box* is a lowest and a highest layout, (2, N, M). Both are valid, so a valid layout stays valid
when it is clipped to a box.
"""

import math
from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import TOLERANCE
from pinch.model.geometry import ROUNDING
from pinch.model.scenario import Scenario


@dataclass(frozen=True)
class Motion:
    """reach_m: how far an antenna can move before each slot; infinity for no limit."""

    scenario: Scenario
    reach_m: float = math.inf

    @property
    def start_m(self) -> FloatArray | None:
        """The layout before the first slot, unless that slot is free to choose."""
        given = self.scenario.start_positions_m
        return None if given is None else np.array(given)

    def limits(self, slots: int) -> bool:
        """Whether it rules out any path of that many slots."""
        has_a_move = slots > 1 or self.scenario.start_positions_m is not None
        return has_a_move and self.reach_m < self.scenario.longest_m

    def violations(self, path: FloatArray) -> list[str]:
        """What to say if an antenna is too fast."""
        start_m = self.start_m
        steps_m = np.abs(np.diff(path, axis=0, prepend=[path[0] if start_m is None else start_m]))
        for slot, n, m in np.argwhere(steps_m > self.reach_m + self._slack_m):
            return [
                f"speed: antenna {m} of waveguide {n} moves {steps_m[slot, n, m]:g} m before slot "
                f"{slot}, and antenna_speed_m_per_s allows {self.reach_m:g} m"
            ]
        return []

    def around(self, layout: FloatArray) -> FloatArray:
        """The box of all layouts that are one move from this one."""
        scenario, guides = self.scenario, self.scenario.guides
        if scenario.has_sites:
            rows = [self._at_sites(guides.sites_on(n), row) for n, row in enumerate(layout)]
            return np.stack(rows, axis=1)
        last_m = guides.end_m[:, None] - (guides.packed_m - guides.start_m[:, None])[:, ::-1]
        low = np.clip(guides.packed_m, layout - self.reach_m, layout)
        return np.array([low, np.clip(last_m, layout, layout + self.reach_m)])

    def box(self, path: FloatArray, slot: int, looks_ahead: bool = True) -> FloatArray | None:
        """What the slots before and after allow in this one; None if there are none."""
        neighbours = [path[slot - 1] if slot else self.start_m]
        if looks_ahead and slot + 1 < len(path):
            neighbours.append(path[slot + 1])
        boxes = np.array([self.around(one) for one in neighbours if one is not None])
        if not len(boxes):
            return None
        low, high = boxes[:, 0].max(axis=0), boxes[:, 1].min(axis=0)
        # Rounding must not shut out the layout that the slot has.
        return np.array([np.minimum(low, path[slot]), np.maximum(high, path[slot])])

    def pursuit(self, targets: FloatArray) -> FloatArray:
        """The path that heads for each of these valid layouts, (T, N, M), at full speed."""
        path, last = targets.copy(), self.start_m
        for slot, target in enumerate(targets):
            last = path[slot] = target if last is None else np.clip(target, *self.around(last))
        return path

    @property
    def _slack_m(self) -> float:
        return TOLERANCE * self.scenario.wavelength_m

    def _at_sites(self, sites_m: FloatArray, row: FloatArray) -> FloatArray:
        """One waveguide's part of a box, (2, M). The highest layout is the lowest in a mirror."""
        return np.array(
            [self._lowest(sites_m, row), -self._lowest(-sites_m[::-1], -row[::-1])[::-1]]
        )

    def _lowest(self, sites_m: FloatArray, row: FloatArray) -> FloatArray:
        lowest, clear_m = row.copy(), -math.inf
        for m, place_m in enumerate(row):
            first_m = max(place_m - self.reach_m - self._slack_m / 2, clear_m)
            index = min(int(np.searchsorted(sites_m, first_m)), len(sites_m) - 1)
            lowest[m] = sites_m[index]
            clear_m = lowest[m] + self.scenario.spacing_m * (1 - ROUNDING)
        return lowest
