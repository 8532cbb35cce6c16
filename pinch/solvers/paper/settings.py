"""The settings that the paper's blocks share."""

from dataclasses import dataclass

from pinch.solvers.base import BlockDescent
from pinch.solvers.blocks import STARTS
from pinch.validation import flag, number, one_of, positive, whole_number


@dataclass(frozen=True, kw_only=True)
class PaperSettings(BlockDescent):
    """start: aligned, spread, random, or fast for the fast solver's design.
    inner_iterations, position_iterations: caps on the MM steps of sub-problems 1 and 2, and 3.
    inner_tolerance: an MM loop stops once a step gains less than this fraction.
    accuracy: Clarabel's tolerance on the duality gap and on feasibility.
    penalty: the first rho, on the phase constraint C8, relative to a min SNR of 1.
    rank_penalty, slack_penalty: the weights of A's C11 residual, and of F's and the slack on
        C7 and C9.
    trust_radius: the largest step of an antenna, in radians of free-space phase.
    moves_antennas: false skips sub-problem 3, which as printed can move none.
    """

    start: str = "aligned"
    max_iterations: int = 8
    inner_iterations: int = 30
    position_iterations: int = 40
    inner_tolerance: float = 1e-4
    accuracy: float = 1e-5
    penalty: float = 0.005
    rank_penalty: float = 0.003
    slack_penalty: float = 10.0
    trust_radius: float = 1.0
    moves_antennas: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("start", self.start, [*STARTS, "fast"])
        flag("moves_antennas", self.moves_antennas)
        whole_number("inner_iterations", self.inner_iterations)
        whole_number("position_iterations", self.position_iterations)
        number("inner_tolerance", self.inner_tolerance, 0)
        for name in ("accuracy", "penalty", "rank_penalty", "slack_penalty", "trust_radius"):
            positive(name, getattr(self, name))
