"""Particle swarm optimization over the positions."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import ratios_of, shares_of, spaced_positions, split_shares
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.blocks import STARTS, SharedBlocks
from pinch.solvers.moves import batch_size, ranks_of, with_following_beamformer
from pinch.validation import LimitError, number, one_of, whole_number

MAX_COORDINATES = 10_000_000


@dataclass(frozen=True, kw_only=True)
class SwarmSolver(SharedBlocks):
    """A global-best swarm as the position block, between the compiled blocks for w and p.

    `inertia` and `attraction` default to the usual constriction values.
    """

    start: str = "aligned"
    particles: int = 100
    generations: int = 100
    inertia: float = 0.7298
    attraction: float = 1.49618
    patience: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("start", self.start, list(STARTS))
        whole_number("particles", self.particles, 2, 100_000)
        whole_number("generations", self.generations)
        number("inertia", self.inertia, 0, 1)
        number("attraction", self.attraction, 0, 4)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if problem.scenario.has_sites:
            raise self.refuse("discrete sites (site_pitch_m, sites_m)")
        antennas = problem.scenario.waveguides * problem.scenario.antennas
        if self.particles * antennas > MAX_COORDINATES:
            raise LimitError(
                f"particles={self.particles:,} for {antennas:,} antennas is above the limit of "
                f"{MAX_COORDINATES:,} coordinates; lower particles"
            )

    def first_design(self, problem: Problem, run: Run) -> Design:
        return STARTS[self.start](problem, run.rng)

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        scenario, rng = problem.scenario, run.rng
        shares = shares_of(scenario, design.positions, design.power_ratios)
        # The objective has structure from millimetres to metres, so scatter at every scale.
        scales_m = np.geomspace(scenario.wavelength_m / 8, scenario.length_m / 2, self.particles)
        scales_m[0] = 0
        velocity = rng.normal(size=(self.particles, *shares.shape)) * scales_m[:, None, None]
        swarm = spaced_positions(scenario, design.positions + velocity)
        best, best_values = swarm.copy(), _fitness(problem, design, shares, swarm)
        for _ in range(self.generations):
            own, social = self.attraction * rng.random((2, *swarm.shape))
            leader = best[best_values.argmax()]
            velocity = self.inertia * velocity + own * (best - swarm) + social * (leader - swarm)
            moved = spaced_positions(scenario, swarm + velocity)
            swarm, velocity = moved, moved - swarm
            values = _fitness(problem, design, shares, swarm)
            better = values > best_values
            best[better], best_values[better] = swarm[better], values[better]
        leader = best[best_values.argmax()]
        found = problem.design(leader, shares, design.beamformer, design.variables)
        return with_following_beamformer(problem, found)


def _fitness(problem: Problem, design: Design, shares: FloatArray, swarm: FloatArray) -> FloatArray:
    """The value of each particle's positions, (particles, N, M), with these shares."""
    scenario = problem.scenario
    if len(swarm) > (step := batch_size(problem, scenario.antennas)):
        parts = (swarm[first : first + step] for first in range(0, len(swarm), step))
        return np.concatenate([_fitness(problem, design, shares, part) for part in parts])
    if scenario.power_split != "free":
        shares = split_shares(scenario, swarm)
    ratios = ratios_of(scenario, swarm, shares)
    antennas = Ensemble.of(scenario, problem.sight, swarm, ratios, error_m=problem.design_error_m)
    return ranks_of(problem, antennas.channels, design, antennas)
