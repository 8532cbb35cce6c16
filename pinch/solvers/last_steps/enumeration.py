"""Where each waveguide has one antenna and the choices are few, try them all."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.waveguide import ratios_of, split_shares
from pinch.problem import Problem
from pinch.solvers.search import LastStep, Search

MOST_CHOICES, GRID_POINTS, ZOOM_POINTS, ZOOMS = 256, 257, 17, 4


def has_few_choices(problem: Problem) -> bool:
    """Whether this step tries them all, which leaves no other search anything to find."""
    scenario = problem.scenario
    if scenario.antennas > 1 or not scenario.has_sites:
        return scenario.antennas == scenario.waveguides == 1
    first, stop = scenario.guides.site_ranges()
    return math.prod((stop - first).tolist()) <= MOST_CHOICES


def _every_choice(search: Search) -> Iterator[Design]:
    problem, design, guides = search.problem, search.design, search.problem.scenario.guides
    if not (search.may_gain and has_few_choices(problem)):
        return
    if problem.scenario.has_sites:
        sites_m = map(guides.sites_on, range(problem.scenario.waveguides))
        yield _best_of(problem, design, np.array(list(product(*sites_m))), search.run.rng)
        return
    # A lone antenna's phase has no effect, so the value is smooth and a coarse grid will do.
    places_m, step_m = np.linspace(guides.start_m, guides.end_m, GRID_POINTS, retstep=True)
    for _ in range(ZOOMS + 1):
        places_m = np.clip(places_m, guides.start_m, guides.end_m)
        design = _best_of(problem, design, places_m, search.run.rng)
        offsets_m, step_m = np.linspace(-step_m, step_m, ZOOM_POINTS, retstep=True)
        places_m = design.positions[0] + offsets_m
    yield design


EVERY_CHOICE = LastStep("restart", _every_choice)


def _best_of(
    problem: Problem, design: Design, choices_m: FloatArray, rng: np.random.Generator
) -> Design:
    """The best of `choices_m`, (count, N), each with a beamformer of its own."""
    scenario, backend, positions = problem.scenario, problem.backend, choices_m[..., None]
    ratios = ratios_of(scenario, positions, split_shares(scenario, positions))
    antennas = Ensemble.of(
        scenario, problem.sight, positions, ratios, error_m=problem.design_error_m
    )
    keywords = problem.evaluator.keywords(design.variables, antennas)
    given = Arguments(antennas.channels, design.beamformer, keywords)
    if backend.name == "callback":  # a climb for each choice would take seconds
        beamformers = backend.follow(problem, given.channels, design.beamformer)
        beamformers = np.broadcast_to(beamformers, (len(positions), *design.beamformer.shape))
    else:
        beamformers = backend.adapt(problem, given, rng)
    best = problem.evaluator.at(given._replace(beamformer=beamformers)).best()
    return Design(positions[best], ratios[best], beamformers[best], design.variables)
