"""Score checked designs with the exact model, and make a solution of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pinch.evaluator.outcome import Evaluation, scores, scores_of_ranks
from pinch.evaluator.risk import Risk
from pinch.model.design import TOLERANCE, Design
from pinch.model.scenario import Scenario
from pinch.problem import Problem
from pinch.randomness import Seed
from pinch.searching import Record
from pinch.services.adapters import innermost, without_probes
from pinch.solution import Solution
from pinch.solvers.base import Step
from pinch.validation import InputError


def solution_of(
    problem: Problem, design: Design, record: Record, solved: Scenario, asked: Scenario
) -> Solution:
    """Score the design, and scale it from the levels that it was `solved` at to those `asked`."""
    service, found = problem.service, problem.evaluate(design, with_snr=True)
    scores(service, found)  # which refuses a score that is no number
    bound, snr_bound = problem.proven_bound(design)
    slack = max(TOLERANCE, 100 * problem.evaluator.calls.conduct.rounding)
    if found.is_met and found.value > bound + slack * abs(bound) + 1e-12:
        raise InputError(
            f"{service._name} values a design at {found.value:g}, above its bound of "
            f"{bound:g}; mend `bound`, or let it return None"
        )
    shown = without_probes(problem)
    power_gain = asked.power_w / solved.power_w
    snr_gain = power_gain * float(solved.noise_w[0] / asked.noise_w[0])
    return Solution(
        design.positions,
        design.power_ratios,
        design.beamformer * power_gain**0.5,
        design.variables,
        scenario=_judged_scenario(shown, solved, asked),
        users=shown.users if shown.track is None else shown.track,
        wiring=problem.wiring,
        fixed_beamformer=problem.fixed_beamformer,
        service=innermost(service),
        roles=shown.roles,
        feasible=bool(found.is_met),
        snr=found.snr * snr_gain,
        snr_bound=snr_bound * snr_gain,
        score_bound=float(service.score(bound * snr_gain)),
        trace=scores_of_ranks(service, np.array([*record.trace[:-1], found.rank]) * snr_gain),
        iterations=record.iterations,
        steps=tuple(Step(*step[:2], step.value * snr_gain) for step in record.steps),
        inaccurate_solves=record.inaccurate_solves,
        failed_solves=record.failed_solves,
    )


def judged_under(
    risk: Risk | None,
    solutions: Sequence[Solution],
    problems: Sequence[Problem],
    draws: int,
    seed: Seed,
) -> tuple[list[Solution], float | None]:
    """Each slot's solution with its score on fresh draws, and the score of all slots together.

    That is None without draws. A draw lasts through all slots, whose mean is taken within it. No
    bound for the planned room holds for the draws.
    """
    if risk is None:
        return list(solutions), None
    if not problems[0].scenario.is_disturbed:
        return [replace(one, risk=risk.setting) for one in solutions], None
    service, judged, total = problems[0].service, [], np.zeros(draws)
    for solution, problem in zip(solutions, problems, strict=True):
        drawn = problem.in_draws(solution, draws, seed)
        score, is_met = risk.verdict(problem.evaluator, drawn)
        total += scores(service, Evaluation(drawn.value))
        trace = np.array([score if is_met else np.nan])
        unbounded: dict[str, Any] = {"snr_bound": np.nan, "score_bound": np.nan}
        judged.append(
            replace(solution, risk=risk.setting, trace=trace, feasible=is_met, **unbounded)
        )
    sign = service.metric.sign
    return judged, float(sign * risk.pooled(sign * total / len(judged)))


def _judged_scenario(problem: Problem, solved: Scenario, asked: Scenario) -> Scenario:
    """The problem's scenario, shifted back to the power and the noise that were asked for."""
    judged, changes = problem.scenario, dict[str, Any]()
    if judged.adaptive_beamformer and problem.fixed_beamformer is not None:
        judged = judged.changed(adaptive_beamformer=False)  # a fixed beamformer cannot adapt
    if solved.power_dbm != asked.power_dbm:
        changes["power_dbm"] = asked.power_dbm + (judged.power_dbm - solved.power_dbm)
    if solved.noise_dbm != asked.noise_dbm:
        shift_db = np.subtract(judged.noise_dbm, solved.noise_dbm)
        changes["noise_dbm"] = np.add(asked.noise_dbm, shift_db).tolist()
    return judged.changed(**changes) if changes else judged
