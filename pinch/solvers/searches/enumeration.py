"""Where each waveguide has one antenna and the choices are few, try them all."""

import math
from itertools import product

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.channel import Placed, waveguide_channels
from pinch.model.design import Design
from pinch.model.waveguide import ratios_of, split_shares
from pinch.problem import Problem
from pinch.services.own.adapter import Own

MOST_CHOICES, GRID_POINTS, ZOOM_POINTS, ZOOMS = 256, 257, 17, 4


def enumerated(problem: Problem, design: Design, rng: np.random.Generator) -> Design:
    """The best of all choices, or `design` if they are too many."""
    scenario, guides = problem.scenario, problem.scenario.guides
    if scenario.antennas > 1:
        return design
    if scenario.has_sites:
        sites = [guides.sites_on(n) for n in range(scenario.waveguides)]
        if math.prod(map(len, sites)) > MOST_CHOICES:
            return design
        return _best(problem, design, np.array(list(product(*sites))), rng)
    if scenario.waveguides > 1:
        return design
    # A lone antenna's phase has no effect, so the value is smooth and a coarse grid will do.
    places_m, step_m = np.linspace(guides.start_m, guides.end_m, GRID_POINTS, retstep=True)
    for _ in range(ZOOMS + 1):
        design = _best(problem, design, np.clip(places_m, guides.start_m, guides.end_m), rng)
        offsets_m, step_m = np.linspace(-step_m, step_m, ZOOM_POINTS, retstep=True)
        places_m = design.positions[0] + offsets_m
    return design


def _best(
    problem: Problem, design: Design, choices_m: FloatArray, rng: np.random.Generator
) -> Design:
    """Of `choices_m`, (count, N), each with its own beamformer."""
    positions = choices_m[..., None]
    ratios = ratios_of(problem.scenario, positions, split_shares(problem.scenario, positions))
    placed = Placed(positions, ratios, problem.links(positions))
    channels = waveguide_channels(problem.scenario, placed.links, ratios)
    service = problem.serving(design, placed)
    if isinstance(service, Own):  # a climb for each choice would take seconds
        beamformers = service.following(problem, channels, design.beamformer)
        beamformers = np.broadcast_to(beamformers, (len(channels), *design.beamformer.shape))
    else:
        beamformers = service.adapted(problem, channels, design.beamformer, rng)
    best = int(np.nan_to_num(service.value(problem, channels, beamformers), nan=-np.inf).argmax())
    return Design(positions[best], ratios[best], beamformers[best], design.variables)
