"""Alternating element-wise search, after Shan, Ouyang, Li and Liu, arXiv:2506.00616."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.compiled import CompiledBlocks
from pinch.solvers.starts import STARTS
from pinch.validation import one_of, positive

MAX_GRID_POINTS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class ElementwiseSolver(CompiledBlocks):
    """Moves one antenna at a time to the best point of a grid over its whole waveguide.

    The power split stays equal, and the beamformer is optimized between passes.
    """

    start: str = "aligned"
    points_per_wavelength: float = 16.0

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("start", self.start, list(STARTS))
        positive("points_per_wavelength", self.points_per_wavelength)

    def check(self, problem: Problem) -> None:
        scenario = problem.scenario
        if scenario.power_split == "proportional":
            raise self.refuse("power_split=proportional")
        if problem.design_error_m:
            raise self.refuse("a design for position errors (scheme=robust)")
        if scenario.length_m / scenario.wavelength_m * self.points_per_wavelength > MAX_GRID_POINTS:
            raise self.refuse(f"a grid of over {MAX_GRID_POINTS:,} points")

    def first_design(self, problem: Problem, run: Run) -> Design:
        return STARTS[self.start](problem, run.rng)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        return design

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        scenario, guides = problem.scenario, problem.scenario.guides
        step_m = scenario.wavelength_m / self.points_per_wavelength
        value = problem.min_snr(design)
        for n in np.flatnonzero(design.beamformer).tolist():
            start_m, end_m, grid = guides.start_m[n], guides.end_m[n], guides.sites_on(n)
            if not scenario.has_sites:
                grid = np.linspace(start_m, end_m, int((end_m - start_m) / step_m) + 2)
            for position in design.positions[n]:
                moved = _move(problem, design, n, position, grid)
                if (reached := problem.min_snr(moved)) > value:
                    design, value = moved, reached
        return design


def _move(problem: Problem, design: Design, n: int, position: float, grid: FloatArray) -> Design:
    """The design with waveguide n's antenna at `position` moved to its best grid point."""
    scenario, compiled = problem.scenario, load("broadcast")
    stays = design.positions[n] != position
    neighbours = design.positions[n, stays]
    channels = problem.links(design.positions)
    channels *= 4 * np.pi / scenario.wavelength_m
    signals = (channels * np.sqrt(design.power_ratios)).sum(axis=2) * design.beamformer.conj()
    others = np.delete(signals, n, axis=1).sum(axis=1) / design.beamformer[n].conj()
    loss = (
        1
        if scenario.power_split == "equal"
        else guided_loss(scenario, design.positions)[n, stays] ** 0.5
    )
    own = (channels[:, n, stays] * loss).sum(axis=1)
    best = compiled.best_grid_point(compiled.model_of(problem), n, grid, neighbours, own, others)
    if best < 0:
        return design
    positions = design.positions.copy()
    positions[n] = np.sort(np.append(neighbours, best))
    return problem.design(positions, beamformer=design.beamformer)
