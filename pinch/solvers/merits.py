"""Results that are to be added up, over slots or over placements."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.outcome import UNMET
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.solvers.candidates import at_best_power

# An outage costs at least this many times the largest score.
OUTAGE = 1000.0
ROUGH_POWER_ZOOMS = 3


def merits_of(service: Service, ranks: Any) -> FloatArray:
    """Scores, with higher as better, from results of `Problem.value` that are to be compared.

    Each outage gets a low but finite merit, so that a sum counts how many there are.
    """
    ranks = np.nan_to_num(np.asarray(ranks, float), nan=1e3 * UNMET, neginf=1e3 * UNMET)
    is_met, merits = ranks > UNMET, np.zeros(ranks.shape)
    merits[is_met] = service.metric.sign * np.asarray(service.score(ranks[is_met]))
    price = OUTAGE * (np.abs(merits).max() or 1)
    return np.where(is_met, merits, -price * np.minimum(ranks / UNMET, 1e3))


def rough_ranks(
    problem: Problem,
    like: Design,
    channels: ComplexArray,
    keywords: Mapping[str, Any],
    planned: ComplexArray | None = None,
) -> FloatArray:
    """`Problem.value` of many channels, (count, K, N), each with a quick beamformer of its own.

    like: a good design for the problem. planned: the channels to aim at, if they are others.
    """
    with np.errstate(all="ignore"):
        beams = problem.backend.rough(problem, like, channels if planned is None else planned)
        given = Arguments(channels, beams, keywords)
        if not problem.service.full_power:
            each = np.broadcast_to(beams, (len(channels), *like.beamformer.shape))
            given = at_best_power(problem, given._replace(beamformer=each), ROUGH_POWER_ZOOMS)
        return np.asarray(problem.evaluator.at(given).rank)
