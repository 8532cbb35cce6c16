"""Alternating element-wise search, after Shan, Ouyang, Li and Liu, arXiv:2506.00616."""

from dataclasses import dataclass

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.blocks import STARTS, SharedBlocks
from pinch.validation import one_of, positive

MAX_GRID_POINTS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class ElementwiseSolver(SharedBlocks):
    """Moves one antenna at a time to the best point of a grid over its whole waveguide.

    The power split stays equal, and the beamformer is optimized between passes. For unicast
    and multigroup, points are judged by weighted MMSE.
    """

    start: str = "aligned"
    points_per_wavelength: float = 16.0

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("start", self.start, list(STARTS))
        positive("points_per_wavelength", self.points_per_wavelength)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        scenario = problem.scenario
        if scenario.power_split == "proportional":
            raise self.refuse("power_split=proportional")
        if scenario.guides.ports.are_shared:
            raise self.refuse("several ports on one waveguide")
        if problem.service.needs:
            raise self.refuse("a service that needs positions or links")
        if problem.design_error_m:
            raise self.refuse("a design for the mean signal under position errors")
        if scenario.length_m / scenario.wavelength_m * self.points_per_wavelength > MAX_GRID_POINTS:
            raise self.refuse(f"a grid of over {MAX_GRID_POINTS:,} points")

    def first_design(self, problem: Problem, run: Run) -> Design:
        return STARTS[self.start](problem, run.rng)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        return design

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        scenario, guides = problem.scenario, problem.scenario.guides
        step_m = scenario.wavelength_m / self.points_per_wavelength
        value = problem.value(design)
        for n in np.flatnonzero(
            design.beamformer.reshape(scenario.waveguides, -1).any(axis=1)
        ).tolist():
            start_m, end_m, grid = guides.start_m[n], guides.end_m[n], guides.sites_on(n)
            if not scenario.has_sites:
                grid = np.linspace(start_m, end_m, int((end_m - start_m) / step_m) + 2)
            for position in design.positions[n]:
                m = int(np.abs(design.positions[n] - position).argmin())
                moved = problem.backend.grid_step(problem, design, n, m, grid, run)
                if (reached := problem.value(moved)) > value:
                    design, value = moved, reached
        return design
