"""Sub-problem 3's MM loop: solve the lifted program, and keep the steps that truly gain."""

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.waveguide import shares_of, spaced_positions
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.paper.cone_programs import antenna_responses
from pinch.solvers.paper.convex import solved
from pinch.solvers.paper.lifted import Expansion, lifted_program
from pinch.solvers.paper.settings import PaperSettings

# A step that loses multiplies rho by TIGHTENING and narrows the trust region; one that gains undoes
# RELAXING of such a stage. The loop ends after LAST_STAGE.
TIGHTENING, RELAXING, LAST_STAGE = 4.0, 0.125, 7


def move_antennas(settings: PaperSettings, problem: Problem, design: Design, run: Run) -> Design:
    scenario, shape = problem.scenario, design.positions.shape
    if design.positions.size == 1:
        return design  # one antenna has no phase to align, and A_k and F_k are scalars
    shares = shares_of(scenario, design.positions, design.power_ratios)
    lifted = lifted_program(len(problem.users), shape)
    value, stage = problem.min_snr(design), run.memory.get("stage", 0.0)

    def moved(start: Design, move_m: FloatArray) -> Design:
        positions = spaced_positions(scenario, start.positions + move_m)
        return problem.design(positions, shares, design.beamformer)

    # Each step starts as far ahead of the design as the last one went. Without that, steps crawl
    # along the narrow ridges on which several users are equally weak.
    start = design
    for _ in range(settings.position_iterations):
        penalty = settings.penalty * TIGHTENING**stage
        lifted.weights.value = [penalty, settings.rank_penalty, settings.slack_penalty]
        lifted.expand_at(expansion(problem, start, settings.trust_radius / 2 ** (stage / 2)))
        before, gain = design, 0.0
        if solved(lifted.program, run, settings.accuracy):
            radians = np.reshape(lifted.move.value, shape)
            reached = moved(start, radians * scenario.wavelength_m / (2 * np.pi))
            if (gain := problem.min_snr(reached) - value) > 0:
                design, value = reached, value + gain
            run.record("positions", value)
        if gain > settings.inner_tolerance * value:
            run.memory["stage"] = stage = max(stage - RELAXING, 0)
            start = moved(design, design.positions - before.positions)
            continue
        stage, start = stage + (start is before), design
        if stage > LAST_STAGE:
            break
    return design


def expansion(problem: Problem, design: Design, radius: float) -> Expansion:
    """The lifted program's data at a design."""
    scenario, x, users = problem.scenario, design.positions, len(problem.users)
    wavenumber = 2 * np.pi / scenario.wavelength_m
    along, distance = (part.reshape(users, -1) for part in problem.sight.geometry(x))
    signals = antenna_responses(problem, design) * np.sqrt(design.power_ratios).ravel()
    powers = np.abs(signals.sum(axis=1)) ** 2
    return Expansion(
        signals=signals / np.sqrt(max(powers.min(), 1e-3 * powers.max())),
        cosines=along / distance,
        radians=wavenumber * distance,
        index=scenario.effective_index * scenario.guides.sides(x).ravel(),
        lowest=np.maximum(wavenumber * (scenario.guides.start_m[:, None] - x).ravel(), -radius),
        highest=np.minimum(wavenumber * (scenario.guides.end_m[:, None] - x).ravel(), radius),
        closing=np.maximum(wavenumber * (np.diff(x, axis=1) - scenario.spacing_m), 0),
    )
