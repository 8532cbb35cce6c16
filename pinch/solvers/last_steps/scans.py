"""Move one antenna, or a pair, to its best place by the true objective.

The kernels choose places by the objective's slope, which says little about a jump between sites,
and nothing about positions or phases that a service looks at itself. A scan assumes nothing, but
is slow. So it runs in full only where the slope is known to mislead, or a sample shows that it did.
"""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.services.subclasses import is_built_in
from pinch.solvers.candidates import Choices, Places, shortlist
from pinch.solvers.last_steps.enumeration import MOST_CHOICES, has_few_choices
from pinch.solvers.search import LastStep, Search, is_gain, notes_of

POINTS_PER_WAVELENGTH = 5
# The places on each waveguide: in a sample; where no phase matters; and at most, times the users.
SAMPLED_PLACES, SMOOTH_PLACES, MOST_LINKS = 32, 256, 200_000
MOST_PAIRS, MOST_ROUNDS, STRETCHES = 2000, 4, 32
# The links that all scans of a solve may judge. A call that is not batched, and a climb, count for
# this many.
BUDGET, LINKS_PER_CALL, LINKS_PER_CLIMB = 80_000_000, 200, 300_000
# Off sites, pinch's own services get this part of it. More gains the uplink about 0.2 dB.
PART_FOR_BUILT_IN = 0.03
# It stops after this many fresh starts in a row that gain nothing.
PATIENCE = 12
# A sample that gains this part of the value shows that the slope has misled.
TELLING_GAIN = 2e-3


class Scanner:
    """Scans over one set of places, until they have judged `budget` links."""

    def __init__(self, search: Search, most_places: int, budget: float) -> None:
        self._problem, self._rng, self.budget = search.problem, search.run.rng, budget
        scenario, calls = self._problem.scenario, self._problem.evaluator.calls
        guides = range(scenario.waveguides)
        self._places = Places(self._problem, [self._on_offer(n, most_places) for n in guides])
        self._antennas = [(n, m) for n in guides for m in range(scenario.antennas)]
        antennas = scenario.antennas * (scenario.waveguides if calls.service.needs else 1)
        self._cost = len(self._problem.users) * (scenario.waveguides + antennas)
        self._cost += 0 if calls.conduct.batches_all else LINKS_PER_CALL

    def round(self, design: Design) -> Design:
        """Each antenna in turn goes to its best place."""
        for i in self._rng.permutation(len(self._antennas)):
            if self.budget > 0:
                design = self._best_of(design, self.every_place(*self._antennas[i]))
        return design

    def settled(self, design: Design) -> Design:
        """After rounds until one gains nothing."""
        for _ in range(MOST_ROUNDS):
            before, design = self._problem.value(design), self.round(design)
            if not is_gain(self._problem.value(design), before):
                break
        return design

    def every_place(self, n: int, m: int) -> Choices:
        """The choices in which antenna m of waveguide n takes each place."""
        choices = self._places.staying(n, len(self._places.places_m[n]))
        choices[:, m] = np.arange(len(choices))
        return {n: choices}

    def every_antenna(self) -> Choices:
        """The choices of `every_place` for all antennas, in one batch."""
        each = [self.every_place(n, m) for n, m in self._antennas]
        return {
            n: np.vstack([one.get(n, self._places.staying(n, _count(one))) for one in each])
            for n in range(self._problem.scenario.waveguides)
        }

    def jumps(self, movers: int, count: int) -> Choices:
        """Choices in which that many random antennas take other places: all, or `count` of them."""
        picked = self._rng.permutation(self._antennas)[:movers].tolist()
        sizes = [len(self._places.places_m[n]) for n, _ in picked]
        if math.prod(sizes) <= count:
            places = np.indices(sizes).reshape(len(sizes), -1)
        else:
            places = np.array([self._rng.integers(size, size=count) for size in sizes])
        choices = {n: self._places.staying(n, places.shape[1]) for n, _ in picked}
        for (n, m), own in zip(picked, places, strict=True):
            choices[n][:, m] = own
        return choices

    def best(self, design: Design, choices: Choices, count: int = 1) -> list[Design]:
        """About that many of the best choices as designs, the best first."""
        self.budget -= self._cost * _count(choices) + LINKS_PER_CALL * 50
        kept = shortlist(self._places.merits(design, choices), count, STRETCHES * (count > 1))
        return self._places.designs(design, choices, kept) if len(kept) else []

    def _best_of(self, design: Design, choices: Choices) -> Design:
        return max([design, *self.best(design, choices)[:1]], key=self._problem.value)

    def _on_offer(self, n: int, most: int) -> FloatArray:
        """Sites, or a grid. Its points are jittered, lest a coarse one meet only one phase."""
        scenario, guides = self._problem.scenario, self._problem.scenario.guides
        if scenario.has_sites:
            sites_m = guides.sites_on(n)
            return sites_m if len(sites_m) <= most else np.sort(self._rng.choice(sites_m, most))
        length_m = guides.end_m[n] - guides.start_m[n]
        count = min(math.ceil(POINTS_PER_WAVELENGTH * length_m / scenario.wavelength_m) + 1, most)
        fractions = (np.arange(count) + self._rng.random(count)) / count
        return guides.start_m[n] + length_m * np.concatenate([[0], fractions, [1]])


def _scans(search: Search) -> Iterator[Design]:
    problem, backend = search.problem, search.problem.backend
    if not search.may_gain or has_few_choices(problem, MOST_CHOICES * search.effort.effort):
        return
    if problem.scenario.waveguides * problem.scenario.antennas == 1:
        scanner = Scanner(search, SMOOTH_PLACES * problem.scenario.path_count, np.inf)
        choices = scanner.every_place(0, 0)
        yield from search.finished(scanner.best(search.design, choices, backend.finalists))
    elif backend.slopes_mislead(problem):
        yield from _from_many_starts(search)
    elif backend.name == "callback" and not notes_of(search.run).is_only_a_start:
        before, scanner = search.value, Scanner(search, _sampled_places(problem), np.inf)
        yield from scanner.best(search.design, scanner.every_antenna())[:1]
        if search.has_gained_on(before):
            yield search.climb(search.design)
        if is_gain(search.value, before, TELLING_GAIN):
            yield from _from_many_starts(search)


EXACT_SCANS = LastStep("restart", _scans)


def _from_many_starts(search: Search) -> Iterator[Design]:
    """From the best design, and then from that with some of its antennas moved elsewhere."""
    problem, rng = search.problem, search.run.rng
    is_smooth = problem.backend.ignores_phases(problem)
    most = SMOOTH_PLACES if is_smooth else MOST_LINKS // len(problem.users)
    is_known = is_built_in(type(problem.service)) and not problem.scenario.has_sites
    budget = BUDGET * (PART_FOR_BUILT_IN if is_known else 1) * search.effort.effort
    scanner = Scanner(search, most, budget)
    start, failures = search.design, 0
    patience = search.effort.effort * (
        1 if is_smooth and not problem.scenario.has_sites else PATIENCE
    )
    while scanner.budget > 0 and failures < patience and search.may_gain:
        before = search.value
        found = scanner.settled(start)
        if found is not search.design:
            yield found
            yield search.climb(found)
            scanner.budget -= LINKS_PER_CLIMB
        failures = 0 if search.has_gained_on(before) else failures + 1
        start = _shaken(scanner, search.design, problem, rng)


def _shaken(scanner: Scanner, best: Design, problem: Problem, rng: np.random.Generator) -> Design:
    """With a pair at its best other places, or with more antennas at fairly good ones.

    All antennas get power again, as a scan cannot see one that has none.
    """
    evenly = problem.design(best.positions, None, best.beamformer, best.variables)
    movers = int(rng.integers(2, best.positions.size + 1))
    options = scanner.best(evenly, scanner.jumps(movers, MOST_PAIRS), count=2)
    moved = [one for one in options if not np.array_equal(one.positions, best.positions)]
    return moved[0] if moved else evenly


def _sampled_places(problem: Problem) -> int:
    return SAMPLED_PLACES // (1 if problem.evaluator.calls.conduct.batches_all else 4)


def _count(choices: Choices) -> int:
    return len(next(iter(choices.values())))
