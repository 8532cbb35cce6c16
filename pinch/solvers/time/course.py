"""Slots in a row, through which slow antennas must find a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.motion import Motion
from pinch.problem import Problem
from pinch.solvers.merits import merits_of

# Where the worst slot counts, one that is a unit of the score lower weighs e^3 times as much.
WORST_SLOT_SHARPNESS = 3.0


@dataclass(frozen=True)
class Course:
    """problems: each slot's. free: each slot's design, were there no limit on the speed.

    counts_the_worst: the lowest of the slots' scores is to be raised, and not their mean.
    """

    problems: Sequence[Problem]
    free: Sequence[Design]
    motion: Motion
    counts_the_worst: bool = False

    def merits(self, ranks: Any) -> FloatArray:
        """What slots with these values add to a path's worth."""
        merits = merits_of(self.problems[0].service, ranks)
        if not self.counts_the_worst:
            return merits
        return -np.exp(WORST_SLOT_SHARPNESS * (merits.min() - merits))

    def best(self, candidates: Sequence[list[Design]]) -> list[Design]:
        """Of several, each with a design for every slot."""
        ranks = [
            [problem.value(design) for problem, design in zip(self.problems, one, strict=True)]
            for one in candidates
        ]
        return candidates[int(self.merits(ranks).sum(axis=1).argmax())]


def path_of(designs: Sequence[Design]) -> FloatArray:
    """Their positions, (T, N, M)."""
    return np.array([design.positions for design in designs])
