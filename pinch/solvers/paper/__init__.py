"""Algorithm 1 of Zhao, Hu, Mishra and Ng, arXiv:2507.03915, on CVXPY and Clarabel.

docs/departures.md lists where it differs from the printed form, and why. The blocks are imported
when first used, which keeps CVXPY out of processes that never run them.
"""

from dataclasses import dataclass

from pinch.model.design import Design
from pinch.model.system import Problem
from pinch.solvers.base import BlockDescent, Run
from pinch.solvers.fast import FastSolver
from pinch.solvers.starts import STARTS
from pinch.validation import number, one_of, positive, whole_number

# Clarabel's memory grows as K (NM)^4. This allows NM = 24 at K = 6, or NM = 16 at K = 32.
MAX_PROGRAM_SIZE = 2**21


@dataclass(frozen=True, kw_only=True)
class PaperSolver(BlockDescent):
    """Majorization-minimization (MM) over three convex programs.

    start: aligned, spread, random, or fast for the fast solver's design.
    inner_iterations, position_iterations: caps on the MM steps of sub-problems 1 and 2, and 3.
    inner_tolerance: an MM loop stops once a step gains less than this fraction.
    accuracy: Clarabel's tolerance on the duality gap and on feasibility.
    penalty: rho, on the phase constraint C8, relative to a min SNR of 1.
    rank_penalty, slack_penalty: the weights of the C11 residual, and of the slack on C7 and C9.
    trust_radius: the largest step of an antenna, in radians of free-space phase.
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

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("start", self.start, [*STARTS, "fast"])
        whole_number("inner_iterations", self.inner_iterations)
        whole_number("position_iterations", self.position_iterations)
        number("inner_tolerance", self.inner_tolerance, 0)
        for name in ("accuracy", "penalty", "rank_penalty", "slack_penalty", "trust_radius"):
            positive(name, getattr(self, name))

    def check(self, problem: Problem) -> None:
        scenario = problem.scenario
        if problem.design_error_m:
            raise self.refuse("a design for position errors (scheme=robust)")
        if problem.fixed_positions is not None:
            return
        if scenario.has_sites:
            raise self.refuse("discrete sites (site_pitch_m, sites_m)")
        if scenario.power_split == "equal" and scenario.antennas > 1:
            raise self.refuse("power_split=equal")
        if len(problem.users) * (scenario.waveguides * scenario.antennas) ** 4 > MAX_PROGRAM_SIZE:
            raise self.refuse(f"users x (waveguides x antennas)^4 above {MAX_PROGRAM_SIZE:,}")

    def first_design(self, problem: Problem, run: Run) -> Design:
        if self.start == "fast":
            return FastSolver().solve(problem, Run(run.rng))
        return STARTS[self.start](problem, run.rng)

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        from pinch.solvers.paper.cone_programs import beamformer_step, iterate

        return iterate("beamformer", beamformer_step, self, problem, design, run)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        from pinch.solvers.paper.cone_programs import iterate, power_step

        return iterate("power", power_step, self, problem, design, run)

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        from pinch.solvers.paper.positions import move_antennas

        return move_antennas(self, problem, design, run)
