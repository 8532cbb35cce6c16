"""From a design for the planned room at the carrier, to one for a risk or for a band."""

import numpy as np

from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.slots import SlottedProblem
from pinch.solvers.band_tuning import mend_for_band
from pinch.solvers.risk.redesign import COMPARING_DRAWS, redesigned
from pinch.solvers.time.own_slots import slots_for_risk
from pinch.solvers.time.together import tuned_together


def for_risk(
    problem: Problem,
    nominal: Design,
    risk: Risk,
    rng: np.random.Generator,
    effort: float = 1.0,
    draws: int = COMPARING_DRAWS,
) -> Design:
    """`nominal` itself if the room has neither a disturbance nor a band."""
    if not isinstance(problem, SlottedProblem):
        return redesigned(problem, nominal, risk, rng, effort, draws=draws)
    if problem.scenario.is_disturbed or problem.scenario.bandwidth_hz:
        return slots_for_risk(problem, nominal, risk, rng, effort)
    return nominal


def for_band(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """The same design, unless the band breaks the constraints that it met at the carrier."""
    if not isinstance(problem, SlottedProblem):
        return mend_for_band(problem, design, rng)
    return design if problem.evaluate(design).is_met else tuned_together(problem, design, rng)
