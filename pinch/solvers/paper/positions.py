"""Sub-problem 3's MM loop: solve the lifted program, and keep the steps that truly gain."""

import numpy as np

from pinch.arrays import ComplexArray
from pinch.model.channel import antenna_channels, geometry
from pinch.model.design import Design
from pinch.model.waveguide import shares_of, spaced_positions
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.paper.cone_programs import antenna_responses
from pinch.solvers.paper.convex import solved
from pinch.solvers.paper.lifted import Expansion, lifted_program
from pinch.solvers.paper.settings import PaperSettings

# After PATIENCE steps without a gain, the loop returns to the best design, halves the trust
# radius, and multiplies the penalties on C8 and C11 by TIGHTENING. It does so up to STAGES times.
PATIENCE, TIGHTENING, STAGES = 3, 4.0, 4


def move_antennas(settings: PaperSettings, problem: Problem, design: Design, run: Run) -> Design:
    """The MM iterates follow the penalized objective; the design takes only those that gain."""
    scenario, shape = problem.scenario, design.positions.shape
    if design.positions.size == 1:
        return design  # one antenna has no phase to align, and A_k and F_k are scalars
    shares = shares_of(design.positions, design.power_ratios, scenario.attenuation_per_m)
    value, iterate, phases, stage, stalls = problem.min_snr(design), design, None, 0, 0
    for _ in range(settings.position_iterations):
        tighter = TIGHTENING**stage
        weights = (
            settings.penalty * tighter,
            settings.rank_penalty * tighter,
            settings.slack_penalty,
        )
        lifted = lifted_program(len(problem.users), shape, scenario.effective_index, weights)
        lifted.expand_at(expansion(problem, iterate, settings.trust_radius / 2**stage, phases))
        if solved(lifted.program, run, settings.accuracy):
            move_m = np.reshape(lifted.move.value, shape) * scenario.wavelength_m / (2 * np.pi)
            positions = spaced_positions(scenario, iterate.positions + move_m)
            moved = problem.design(positions, shares, design.beamformer)
            iterate, phases = moved, _carried_over(lifted.phases(), problem, iterate, moved)
            reached = problem.min_snr(iterate)
            stalls = 0 if reached > value * (1 + settings.inner_tolerance) else stalls + 1
            if reached > value:
                design, value = iterate, reached
            run.record("positions", value)
        else:
            stalls = PATIENCE
        if stalls == PATIENCE:
            iterate, phases, stage, stalls = design, None, stage + 1, 0
            if stage == STAGES:
                break
    return design


def expansion(
    problem: Problem, design: Design, radius: float, phases: ComplexArray | None = None
) -> Expansion:
    """The lifted program's data at a design. Without `phases`, A_k is the design's own."""
    scenario, x, users = problem.scenario, design.positions, len(problem.users)
    wavenumber = 2 * np.pi / scenario.wavelength_m
    along, distance = (part.reshape(users, -1) for part in geometry(scenario, problem.users, x))
    signals = antenna_responses(problem, design) * np.sqrt(design.power_ratios).ravel()
    powers = np.abs(signals.sum(axis=1)) ** 2
    return Expansion(
        signals=signals / np.sqrt(max(powers.min(), 1e-3 * powers.max())),
        cosines=along / distance,
        radians=wavenumber * distance,
        phases=np.ones((users, x.size, x.size), complex) if phases is None else phases,
        lowest=np.maximum(-wavenumber * x.ravel(), -radius),
        highest=np.minimum(wavenumber * (scenario.length_m - x.ravel()), radius),
        closing=np.maximum(wavenumber * (np.diff(x, axis=1) - scenario.spacing_m), 0),
    )


def _carried_over(phases: ComplexArray, problem: Problem, old: Design, new: Design) -> ComplexArray:
    """The same A_k, measured from the new positions."""
    before, after = (
        antenna_channels(problem.scenario, problem.users, d.positions) for d in (old, new)
    )
    turn = np.exp(1j * np.angle(before / after)).reshape(len(phases), -1)
    return np.asarray(phases * turn[:, :, None] * turn.conj()[:, None, :])
