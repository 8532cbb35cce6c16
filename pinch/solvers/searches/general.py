"""Blocks for a service of one's own. They need only its value, and use its precoder if any."""

import math

import numpy as np

from pinch.arrays import FloatArray
from pinch.model import channel
from pinch.model.design import Design
from pinch.model.waveguide import ratios_of, shares_of, spaced_positions, split_shares
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.base import Run
from pinch.solvers.searches.base import (
    Effort,
    Search,
    channels_with,
    followed,
    moved_to_best,
    values_following,
)

# Places tried for one antenna, and nudges tried at once. A batched service gets more of each.
PLACES, NUDGES, BATCHED = 120, 24, 8
HANDOVERS_PER_WAVEGUIDE, POLISHES = 3, 25


class GeneralSearch(Search):
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """The best of all waveguides over one user, for each of the first few users."""
        guides, users = problem.scenario.waveguides, min(len(problem.users), 16)
        options = (starts.over_users(problem, np.full(guides, k)) for k in range(users))
        return max(options, key=problem.value)

    def beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        channels, shape = problem.channels(design)[None], design.beamformer.shape
        begun = [design.beamformer]
        for _ in range(tries // 4):
            guess = run.rng.normal(size=shape) + 1j * run.rng.normal(size=shape)
            begun.append(
                problem.service.allowed(
                    problem, guess * problem.scenario.power_w**0.5 / np.linalg.norm(guess)
                )
            )
        found = (problem.service.adapted(problem, channels, one, run.rng)[0] for one in begun)
        return max(
            (Design(design.positions, design.power_ratios, w) for w in found), key=problem.value
        )

    def power(self, problem: Problem, design: Design, run: Run) -> Design:
        return _polished(problem, design, run.rng, moves=False)

    def positions(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        """Settle the design. Then hand each waveguide in turn to a random user, and settle it."""
        scenario, rng = problem.scenario, run.rng
        design = self._settled(problem, design, range(scenario.waveguides), run)
        for turn in range(math.ceil(effort.effort * HANDOVERS_PER_WAVEGUIDE * scenario.waveguides)):
            n, served = (
                turn % scenario.waveguides,
                rng.integers(len(problem.users), size=scenario.waveguides),
            )
            positions, shares = (
                design.positions.copy(),
                shares_of(scenario, design.positions, design.power_ratios),
            )
            positions[n], shares[n] = (
                starts.over_users(problem, served).positions[n],
                1 / scenario.antennas,
            )
            trial = self._settled(problem, problem.design(positions, shares), range(n, n + 1), run)
            design = max(design, trial, key=problem.value)
        return _polished(problem, design, rng, moves=True)

    def _settled(self, problem: Problem, design: Design, waveguides: range, run: Run) -> Design:
        design = self.beamformer(problem, design, run, 0)
        for n in [*waveguides, *waveguides]:
            for m in range(problem.scenario.antennas):
                places_m = _places(problem, design, n, run.rng)
                values = values_following(
                    problem, channels_with(problem, design, n, m, places_m), design.beamformer
                )
                moved = followed(problem, moved_to_best(problem, design, n, m, places_m, values))
                design = max(design, moved, key=problem.value)
        return self.beamformer(problem, _polished(problem, design, run.rng, moves=True), run, 0)


def _places(problem: Problem, design: Design, n: int, rng: np.random.Generator) -> FloatArray:
    """Around waveguide n's antennas, its feed and the users, at scales from a wavelength up."""
    scenario, guides = problem.scenario, problem.scenario.guides
    count = PLACES * (BATCHED if problem.service.batched else 1)
    anchors = np.where(
        rng.random(count) < 0.7,
        rng.choice(design.positions[n], count),
        rng.choice([guides.feed_m[n], *problem.users[:, 0]], count),
    )
    scales_m = np.geomspace(
        scenario.wavelength_m / 2, (guides.end_m[n] - guides.start_m[n]) / 4, count
    )
    places_m = np.clip(
        anchors + scales_m * rng.normal(size=count), guides.start_m[n], guides.end_m[n]
    )
    if not scenario.has_sites:
        return places_m
    sites = guides.sites_on(n)
    return np.unique(sites[np.minimum(np.searchsorted(sites, places_m), len(sites) - 1)])


def _polished(problem: Problem, design: Design, rng: np.random.Generator, moves: bool) -> Design:
    """Random nudges of the shares and the positions, which shrink as they stop gaining."""
    scenario, size = problem.scenario, 0.2
    count, value = NUDGES * (BATCHED if problem.service.batched else 1), problem.value(design)
    for _ in range(POLISHES):
        nudges = (
            size * rng.normal(size=(2, count, *design.positions.shape)) * rng.random((count, 1, 1))
        )
        positions = np.broadcast_to(design.positions, nudges[0].shape)
        if moves and not scenario.has_sites:
            positions = spaced_positions(
                scenario, positions + nudges[0] * scenario.wavelength_m / 5
            )
        shares = split_shares(scenario, positions)
        if scenario.power_split == "free":
            shares = (
                np.sqrt(shares_of(scenario, design.positions, design.power_ratios)) + nudges[1]
            ) ** 2
            shares /= shares.sum(axis=-1, keepdims=True)
        ratios = ratios_of(scenario, positions, shares)
        values = values_following(
            problem,
            channel.waveguide_channels(scenario, problem.links(positions), ratios),
            design.beamformer,
        )
        best = int(values.argmax())
        if values[best] > value:
            design = followed(problem, Design(positions[best], ratios[best], design.beamformer))
        size, value = size * (1.1 if values[best] > value else 0.6), max(value, values[best])
    return design
