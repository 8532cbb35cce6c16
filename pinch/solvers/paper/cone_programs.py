"""Sub-problems 1 and 2: majorization-minimization over second-order cone programs.

In both, user k's signal y_k is linear in the variables, and C5 becomes its tangent at the
current point y0: 2 Re(conj(y0_k) y_k) - |y0_k|^2 >= t. The current min SNR is scaled to 1.
"""

from collections.abc import Callable
from functools import lru_cache

import cvxpy as cp
import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design
from pinch.model.waveguide import guided_loss, shares_of
from pinch.problem import Problem
from pinch.solvers.base import Run
from pinch.solvers.paper.convex import solved
from pinch.solvers.paper.settings import PaperSettings


class TangentProgram:
    """Maximize t under the tangent of C5, over rows of variables that each have norm <= 1."""

    def __init__(self, users: int, shape: tuple[int, int], nonnegative: bool) -> None:
        self.variables = cp.Variable(shape, nonneg=nonnegative)
        self.slopes = cp.Parameter((users, shape[0] * shape[1]))
        self.offsets = cp.Parameter(users)
        t = cp.Variable()
        c5 = self.slopes @ cp.vec(self.variables, order="C") - self.offsets >= t
        budget = cp.norm(self.variables, axis=1) <= 1  # C4 for the beamformer, C3 for the power
        self.program = cp.Problem(cp.Maximize(t), [c5, budget])

    def step(
        self, response: ComplexArray, current: FloatArray, run: Run, accuracy: float
    ) -> FloatArray | None:
        """The next variables, where the signals are response @ variables.ravel()."""
        signals = response @ current.ravel()
        powers = np.abs(signals) ** 2
        unit = max(powers.min(), 1e-6 * powers.max())
        self.slopes.value = 2 * (signals.conj()[:, None] * response).real / unit
        self.offsets.value = powers / unit
        if not solved(self.program, run, accuracy):
            return None
        values = np.asarray(self.variables.value)
        return np.asarray(values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1))


tangent_program = lru_cache(maxsize=8)(TangentProgram)


def beamformer_step(problem: Problem, design: Design, run: Run, accuracy: float) -> Design | None:
    """Sub-problem 1. The variables are Re w and Im w, so C6 is the product with `response`."""
    guides, amplitude = problem.scenario.waveguides, problem.scenario.power_w**0.5
    rows = problem.channels(design).conj()
    response = np.hstack([rows, 1j * rows]) * amplitude
    current = np.concatenate([design.beamformer.real, design.beamformer.imag]) / amplitude
    program = tangent_program(len(rows), (1, 2 * guides), False)
    found = program.step(response, current, run, accuracy)
    if found is None:
        return None
    beamformer = (found[0, :guides] + 1j * found[0, guides:]) * amplitude
    return Design(design.positions, design.power_ratios, beamformer)


def power_step(problem: Problem, design: Design, run: Run, accuracy: float) -> Design | None:
    """Sub-problem 2. The variables are the amplitudes sqrt(q), in which C3 is a cone."""
    scenario, x = problem.scenario, design.positions
    response = antenna_responses(problem, design) * np.sqrt(guided_loss(scenario, x)).ravel()
    current = np.sqrt(shares_of(scenario, x, design.power_ratios))
    found = tangent_program(len(response), x.shape, True).step(response, current, run, accuracy)
    return None if found is None else problem.design(x, found**2, design.beamformer)


def antenna_responses(problem: Problem, design: Design) -> ComplexArray:
    """conj(w_n) h_knm / sigma_k, (K, NM): the signals are this times sqrt(p)."""
    channels = problem.links(design.positions)
    weighted = (channels * design.beamformer.conj()[:, None]).reshape(len(channels), -1)
    return np.asarray(weighted / np.sqrt(problem.scenario.noise_w)[:, None])


def iterate(
    block: str,
    step: Callable[[Problem, Design, Run, float], Design | None],
    settings: PaperSettings,
    problem: Problem,
    design: Design,
    run: Run,
) -> Design:
    """Repeat `step` until it stops gaining or fails; keep the last design that gained."""
    value = problem.min_snr(design)
    for _ in range(settings.inner_iterations):
        candidate = step(problem, design, run, settings.accuracy)
        if candidate is None or (reached := problem.min_snr(candidate)) <= value:
            break
        design, gain, value = candidate, reached - value, reached
        run.record(block, value)
        if gain <= settings.inner_tolerance * value:
            break
    return design
