"""The compiled beamformer and power blocks."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.base import BlockDescent, Run

OWN_LINKS = np.zeros((0, 0, 0), complex)


@dataclass(frozen=True, kw_only=True)
class CompiledBlocks(BlockDescent):
    """For solvers that differ in how antennas move."""

    _is_always_feasible: ClassVar[bool] = True

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        restarts = self.beamformer_restarts(problem) if problem.scenario.waveguides > 1 else 0
        return _tune(problem, design, run, load("broadcast").FEED, restarts)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        # With w held, each waveguide has its own budget: the kernels' fixed-beamformer case.
        weights = design.beamformer / problem.scenario.power_w**0.5
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        model = model._replace(guides=model.guides.copy(), feed_is_free=False)
        model.guides["fixed_feed"] = weights.conj()
        state = compiled.state_of(problem, model, design)
        multipliers = multipliers_of(problem, run)
        compiled.tune(model, state[None], multipliers, compiled.AMPLITUDES, 0, OWN_LINKS, run.rng)
        tuned = compiled.design_of(problem, model, state)
        return Design(design.positions, tuned.power_ratios, design.beamformer)

    def beamformer_restarts(self, problem: Problem) -> int:
        """The beamformer alone is already NP-hard, so it is also tried from random starts."""
        return 8 + 2 * min(len(problem.users), 32)


def multipliers_of(problem: Problem, run: Run) -> FloatArray:
    """The users' Lagrange multipliers, which each block takes over from the last."""
    if "multipliers" not in run.memory:
        run.memory["multipliers"] = 0.7 * problem.bound.weights + 0.3 / len(problem.users)
    return run.memory["multipliers"]


def _tune(problem: Problem, design: Design, run: Run, free: int, restarts: int) -> Design:
    compiled = load("broadcast")
    model = compiled.model_of(problem)
    state = compiled.state_of(problem, model, design)
    compiled.tune(
        model, state[None], multipliers_of(problem, run), free, restarts, OWN_LINKS, run.rng
    )
    return compiled.design_of(problem, model, state)
