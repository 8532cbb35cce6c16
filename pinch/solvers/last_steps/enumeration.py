"""Where the antennas stand on sites and the choices are few, try them all."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.candidates import Choices, Places, shortlist
from pinch.solvers.search import LastStep, Search

# A beamformer must follow each choice of several waveguides, which costs this many times more.
MOST_CHOICES, COST_OF_BEAMFORMER = 60_000, 5
# The choices are judged with the best design's beamformer and variables, so a new best design may
# change their order.
MOST_PASSES = 4


def has_few_choices(problem: Problem, most: float = MOST_CHOICES) -> bool:
    """Whether the antennas stand on sites, in few enough ways to try each."""
    scenario = problem.scenario
    if not scenario.has_sites:
        return False
    first, stop = scenario.guides.site_ranges()
    count = math.prod(math.comb(sites, scenario.antennas) for sites in (stop - first).tolist())
    return count * (COST_OF_BEAMFORMER if scenario.ports > 1 else 1) <= most


def _every_choice(search: Search) -> Iterator[Design]:
    problem, scenario = search.problem, search.problem.scenario
    if not (search.may_gain and has_few_choices(problem, MOST_CHOICES * search.effort.effort)):
        return
    places = Places(problem, [scenario.guides.sites_on(n) for n in range(scenario.waveguides)])
    choices = _all_choices(places)
    for _ in range(MOST_PASSES):
        before, best = search.value, search.design
        evenly = problem.design(best.positions, None, best.beamformer, best.variables)
        kept = shortlist(places.merits(evenly, choices), problem.backend.finalists)
        yield from search.finished(places.designs(evenly, choices, kept))
        if not search.has_gained_on(before):
            return


EVERY_CHOICE = LastStep("restart", _every_choice)


def _all_choices(places: Places) -> Choices:
    antennas = places.problem.scenario.antennas
    rows = [np.array(list(combinations(range(len(one)), antennas))) for one in places.places_m]
    picks = np.indices([len(row) for row in rows]).reshape(len(rows), -1)
    return {n: row[picks[n]] for n, row in enumerate(rows)}
