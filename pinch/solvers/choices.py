"""Search a service's whole-number variables. Each choice is a problem of its own for the solver."""

import math
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from pinch.model.design import Design
from pinch.problem import Problem
from pinch.services.adapters import WithChoices
from pinch.services.variables import Choice
from pinch.solvers.base import Run
from pinch.solvers.search import is_gain

# Up to this many choices, each gets a full solve. Up to this many, each gets a quick one.
FEW, MANY = 8, 128
# Beyond that: the most quick solves, and how many neighbours or fresh starts in a row may fail.
BUDGET, PATIENCE, RESTARTS = 400, 64, 4
FINALISTS = 4

# Designs for a problem without choices. The flag says that a quick look will do.
Attempt = Callable[[Problem, Run, bool], Design]
Numbers = tuple[int, ...]


class Tried(NamedTuple):
    """A choice, with the design that was found for it."""

    rank: float
    numbers: Numbers
    design: Design
    run: Run


def over_choices(
    problem: Problem,
    attempt: Attempt,
    run: Run,
    effort: float = 1.0,
    first: Mapping[str, Any] | None = None,
) -> Design:
    """The best design over all choices where they are few, and else by changes and swaps.

    first: variables to start those from. The run gets the record of the winning attempt.
    """
    declared = problem.evaluator.calls.variables
    choices = {name: one for name, one in declared.items() if isinstance(one, Choice)}
    if not choices:
        return attempt(problem, run, False)
    search = _Search(problem, choices, attempt, run.rng)
    count = math.prod(search.options)
    if count <= MANY * effort:
        finalists = list(product(*map(range, search.options)))
        if count > FEW * effort:
            finalists = search.best(finalists)
    else:
        search.explore(search.numbers_of(first or {}), BUDGET * effort)
        finalists = search.best(list(search.looked_at))
    tried = [*(search.tried(one, False) for one in finalists), *search.looked_at.values()]
    best = max(tried, key=lambda one: one.rank)
    vars(run).update(vars(best.run))
    return best.design


class _Search:
    """All whole numbers of a design stand in one tuple. options: how many values each can have."""

    def __init__(
        self,
        problem: Problem,
        choices: dict[str, Choice],
        attempt: Attempt,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._choices, self._attempt, self._rng = problem, choices, attempt, rng
        self._names = [name for name, one in choices.items() for _ in range(one.size or 1)]
        self.options = [choices[name].options for name in self._names]
        self.looked_at: dict[Numbers, Tried] = {}

    def numbers_of(self, variables: Mapping[str, Any]) -> Numbers:
        each = (variables.get(name, one.middle) for name, one in self._choices.items())
        return tuple(int(number) for values in each for number in np.ravel(values))

    def tried(self, numbers: Numbers, is_quick: bool) -> Tried:
        """Every attempt has the same random numbers."""
        problem, held, run = self._problem, self._held(numbers), Run(deepcopy(self._rng))
        service = WithChoices(problem.service, problem.evaluator.calls.conduct, held)
        design = self._attempt(problem.serving(service), run, is_quick)
        design = replace(design, variables={**design.variables, **held})
        return Tried(problem.value(design), numbers, design, run)

    def looked(self, numbers: Numbers) -> Tried:
        """A quick attempt, made once."""
        if numbers not in self.looked_at:
            self.looked_at[numbers] = self.tried(numbers, True)
        return self.looked_at[numbers]

    def best(self, offered: list[Numbers]) -> list[Numbers]:
        return sorted(offered, key=lambda numbers: -self.looked(numbers).rank)[:FINALISTS]

    def explore(self, start: Numbers, budget: float) -> None:
        """Climb from the start, and then from random choices for as long as that gains."""
        rng, best, failures = deepcopy(self._rng), self._climb(start, budget), 0
        while len(self.looked_at) < budget and failures < RESTARTS:
            found = self._climb(tuple(rng.integers(self.options).tolist()), budget)
            best, failures = (found, 0) if is_gain(found, best) else (best, failures + 1)

    def _climb(self, start: Numbers, budget: float) -> float:
        """Go on to the first neighbour that is better, until none is. Returns the last rank."""
        best = self.looked(start)
        while len(self.looked_at) < budget:
            tried = map(self.looked, self._promising(best)[:PATIENCE])
            if (better := next((one for one in tried if one.rank > best.rank), None)) is None:
                break
            best = better
        return best.rank

    def _promising(self, best: Tried) -> list[Numbers]:
        """Its neighbours, the best first by their value with its antennas and its beamformer."""

        def value(numbers: Numbers) -> float:
            variables = {**best.design.variables, **self._held(numbers)}
            found = self._problem.value(replace(best.design, variables=variables))
            return -np.inf if np.isnan(found) else found

        return sorted(self._neighbours(best.numbers), key=value, reverse=True)

    def _neighbours(self, numbers: Numbers) -> Iterator[Numbers]:
        """With one number changed, or two of one variable swapped."""
        for i, options in enumerate(self.options):
            for other in set(range(options)) - {numbers[i]}:
                yield *numbers[:i], other, *numbers[i + 1 :]
        for i, j in combinations(range(len(numbers)), 2):
            if self._names[i] == self._names[j] and numbers[i] != numbers[j]:
                swapped = list(numbers)
                swapped[i], swapped[j] = numbers[j], numbers[i]
                yield tuple(swapped)

    def _held(self, numbers: Numbers) -> dict[str, Any]:
        values, names = np.array(numbers), np.array(self._names)
        return {
            name: values[names == name].reshape(one.shape) for name, one in self._choices.items()
        }
