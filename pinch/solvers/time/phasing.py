"""Set the phases of antennas that are too slow to do so slot by slot.

A slot's box is then too narrow to get anywhere. So one antenna at a time gets its best path near
the one that it has, through all slots at once and by the true objective.
"""

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.solvers.candidates import Places
from pinch.solvers.time.course import Course, path_of
from pinch.solvers.time.programming import best_places

# The places on offer, in wavelengths from the present one, which is among them.
OFFSETS = np.arange(-32, 33) / 16


def with_best_phases(course: Course, designs: list[Design]) -> list[Design]:
    """Designs that are at least as good."""
    scenario, start_m = course.motion.scenario, course.motion.start_m
    if scenario.has_sites:
        return designs
    near_m = path_of(designs)[..., None] + OFFSETS * scenario.wavelength_m
    rows_m = scenario.guides.clipped(near_m.reshape(*near_m.shape[:2], -1))
    places = [Places(*pair) for pair in zip(course.problems, map(list, rows_m), strict=True)]
    near_m, reach_m = rows_m.reshape(near_m.shape), np.full(len(designs), course.motion.reach_m)
    for n, m in np.ndindex(near_m.shape[1:3]):
        choices = {n: places[0].staying(n, len(OFFSETS))}
        choices[n][:, m] = m * len(OFFSETS) + np.arange(len(OFFSETS))
        ranks = [own.merits(one, choices).rank for own, one in zip(places, designs, strict=True)]
        merits = np.where(
            _is_clear(course, designs, n, m, near_m[:, n, m]), course.merits(ranks), -np.inf
        )
        chosen = best_places(
            merits, near_m[:, n, m], reach_m, None if start_m is None else float(start_m[n, m])
        )
        moved = [
            own.designs(one, choices, np.array([index]))[0]
            for own, one, index in zip(places, designs, chosen, strict=True)
        ]
        designs = course.best([designs, moved])
    return designs


def _is_clear(
    course: Course, designs: list[Design], n: int, m: int, places_m: FloatArray
) -> BoolArray:
    """Whether antenna m would keep its distance from those before and after it, (T, places)."""
    rows_m, gap_m = path_of(designs)[:, n], course.motion.scenario.spacing_m * (1 - ROUNDING)
    ends_m = np.pad(rows_m, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    is_between = (places_m >= ends_m[:, [m]] + gap_m) & (places_m <= ends_m[:, [m + 2]] - gap_m)
    return is_between | (places_m == rows_m[:, [m]])
