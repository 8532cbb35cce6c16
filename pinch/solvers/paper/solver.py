"""The paper's BCD. Its blocks are imported when first used, to keep CVXPY out until then."""

from dataclasses import dataclass
from typing import ClassVar

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.solvers.backends.choice import backend_of
from pinch.solvers.base import Run
from pinch.solvers.blocks import STARTS
from pinch.solvers.fast import FastSolver
from pinch.solvers.paper.settings import PaperSettings

# Clarabel's memory grows as K (NM)^4. This allows NM = 24 at K = 6, or NM = 16 at K = 32.
MAX_PROGRAM_SIZE = 2**21


@dataclass(frozen=True, kw_only=True)
class PaperSolver(PaperSettings):
    """Majorization-minimization (MM) over three convex programs; see `PaperSettings`."""

    version: ClassVar[int] = 2

    def check_service(self, service: Service) -> None:
        if backend_of(service).name != "broadcast":
            raise self.refuse("any service but broadcast")

    def check(self, problem: Problem) -> None:
        scenario = problem.scenario
        if problem.design_error_m:
            raise self.refuse("a design for the mean signal under position errors")
        if not scenario.is_line_of_sight:
            raise self.refuse("a channel of one's own, or reflections")
        if scenario.listed:
            raise self.refuse("a layout that lists its waveguides")
        if problem.fixed_shares is not None:
            raise self.refuse("scheme=installed")
        if scenario.obstacles:
            raise self.refuse("obstacles")
        if problem.wiring.chain > 1:
            raise self.refuse("phase shifters (scheme=hybrid_array)")
        if problem.fixed_positions is not None or not self.moves_antennas:
            return
        if scenario.has_sites:
            raise self.refuse("discrete sites (site_pitch_m, sites_m)")
        if scenario.power_split in ("equal", "equal_shares") and scenario.antennas > 1:
            raise self.refuse(f"power_split={scenario.power_split}")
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

        return move_antennas(self, problem, design, run) if self.moves_antennas else design
