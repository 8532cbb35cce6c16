"""Make a design's constraints hold in rooms that its search has not seen.

A climb sees a small sample, and only pays a price for a broken constraint. So the true evaluator
measures the constraints on many more draws. The power, or else the margins that the climb asks
for, are then set until they just hold.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.outcome import Evaluation, stacked
from pinch.evaluator.risk import MOST_DRAWS, Risk
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import shares_of
from pinch.problem import Problem
from pinch.solvers.risk.climb import Climber
from pinch.solvers.risk.designs import LOWEST_AMPLITUDE, Designs
from pinch.solvers.risk.sample import Sample

# At least this many draws, and enough that this many fall into a share. Over a band each is dear.
DRAWS, IN_SHARE, CHEAPER_OVER_BAND = 4000, 200, 10
# The constraints must hold on them with this many standard errors to spare.
SAFETY = 2.0
MOST_ROUNDS, STEPS = 8, 8
# In nepers: a constraint is asked to hold by the first, and is tight enough within the second.
SPARE, TIGHT = 1e-3, 0.02


class Calibrated(NamedTuple):
    """slack: that of its worst constraint in nepers, but at most 0. value: pooled over draws."""

    slack: float
    value: float
    design: Design

    @property
    def rank(self) -> tuple[float, float]:
        """Higher for a better design."""
        return self.slack, self.value


def calibrated(
    climber: Climber, best: Designs, sample: Sample, risk: Risk, rng: np.random.Generator
) -> Calibrated:
    """The one design `best`, changed until its constraints hold; or the nearest miss."""
    problem, coordinates = climber.problem, climber.coordinates
    if not problem.service.has_constraints or coordinates.adapts:  # which meets them in each draw
        return Calibrated(0.0, np.nan, coordinates.design(best.pick(0)))
    judge, found = _Judge(problem, risk, rng, climber.merit.constraint_units), []
    for rounds in range(MOST_ROUNDS):
        design = coordinates.design(best.pick(0))
        slack, value = judge.measured(design)
        found.append(Calibrated(min(slack.min(), 0), value, design))
        if not problem.service.full_power:
            found.append(judge.at_power_that_just_holds(design))
        is_bound = climber.merit.lacks(climber.answers(best, sample))[0] > 0
        is_settled = (slack >= 0).all() and (slack[is_bound] < TIGHT).all()
        # With one constraint, the power alone settles it, and one more climb has adjusted the rest.
        is_settled |= rounds > 0 and slack.size == 1 and found[-1].slack == 0 > slack[0]
        if is_settled or not coordinates.size:
            break
        # A constraint that gives way slowly needs longer strides.
        stride = np.where(slack < 0, 1.5**rounds, is_bound)
        climber.merit.margins = climber.merit.margins + stride * np.clip(SPARE - slack, -5, 5)
        best = climber.climbed(best, sample, STEPS)[0]
    return max(found, key=lambda one: one.rank)


class _Judge:
    """The true evaluator on one large sample. units: of the constraints, (C,)."""

    def __init__(
        self, problem: Problem, risk: Risk, rng: np.random.Generator, units: FloatArray
    ) -> None:
        self._problem, self._risk, self._units, scenario = problem, risk, units, problem.scenario
        draws = int(np.clip(IN_SHARE / risk.share, DRAWS, MOST_DRAWS)) if risk.share else DRAWS
        draws //= CHEAPER_OVER_BAND if scenario.bandwidth_hz else 1
        disturbances = problem.disturbances(rng)
        self._rooms = list(disturbances.in_parts(draws if scenario.is_disturbed else 1))
        self._last: tuple[FloatArray | None, list[Ensemble]] = None, []

    def measured(self, design: Design) -> tuple[FloatArray, float]:
        """Each pooled constraint's slack in nepers, and the pooled value."""
        found = self._evaluated(design)
        slack = self._risk.slack(np.nan_to_num(found.constraints / self._units, nan=-1e6), SAFETY)
        return slack, float(self._risk.pooled(np.nan_to_num(found.value, nan=-np.inf)))

    def at_power_that_just_holds(self, design: Design) -> Calibrated:
        """The design at the nearest power at which its worst constraint is just met, if any."""
        from scipy.optimize import brentq

        def scaled(nepers: float) -> Design:
            return design.with_beamformer(design.beamformer * np.exp(nepers))

        def excess(nepers: float) -> float:
            return float(self.measured(scaled(nepers))[0].min()) - SPARE

        columns = design.beamformer.shape[-1] if self._problem.backend.has_slots else 1
        power_w = np.vdot(design.beamformer, design.beamformer).real / columns + 1e-300
        most = np.log(self._problem.scenario.power_w / power_w) / 2
        at_first = excess(0)
        ends = np.minimum(np.sign(at_first) * np.array([-0.3, -3, LOWEST_AMPLITUDE, 0.3]), most)
        end = next((one for one in ends if excess(one) * at_first < 0), None)
        best = design if end is None else scaled(brentq(excess, 0, end, xtol=SPARE / 20))
        slack, value = self.measured(best)
        return Calibrated(min(slack.min(), 0), value, best)

    def _evaluated(self, design: Design) -> Evaluation:
        problem, positions = self._problem, design.positions
        if self._last[0] is None or not np.array_equal(
            self._last[0], [positions, design.power_ratios]
        ):
            shares = shares_of(problem.scenario, positions, design.power_ratios)
            ensembles = [rooms.ensemble(positions, shares) for rooms in self._rooms]
            self._last = np.array([positions, design.power_ratios]), ensembles
        planned = problem.channels(design)
        return stacked(
            problem.evaluator.evaluate(
                one, design.beamformer, design.variables, planned=planned, with_snr=False
            )
            for one in self._last[1]
        )
