"""One solve of the fast solver in progress, as its blocks and its last steps see it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.base import Run, Step


class Effort(NamedTuple):
    """The fast solver's settings of these names."""

    effort: float = 1.0
    stop_gap_db: float = 0.01
    restarts: int = 0


@dataclass
class Notes:
    """What one block of the built-in solvers leaves for the next.

    settled: designs at a joint optimum, where the beamformer and power blocks have nothing to gain.
    is_solved: the start is the answer, as it is that of an equivalent problem.
    is_only_a_start: the design will start another problem, so it is no outage if it falls short.
    passed_over: the starts that the search did not begin with.
    states: the kernel state behind each design that the streams' kernel found.
    multipliers: broadcast's Lagrange multipliers for the users, (K,).
    """

    settled: list[Design] = field(default_factory=list)
    is_solved: bool = False
    is_only_a_start: bool = False
    passed_over: list[Design] = field(default_factory=list)
    states: dict[Design, FloatArray] = field(default_factory=dict)
    multipliers: FloatArray | None = None


def notes_of(run: Run) -> Notes:
    """The run's notes. They have one key in its memory, and the others are free for users."""
    if "pinch" not in run.memory:
        run.memory["pinch"] = Notes()
    return run.memory["pinch"]


@dataclass
class Search:
    """The best design so far, once the BCD loop has ended.

    solve: designs for another problem, with or without comparing it with contained ones.
    descend: one more iteration of the loop, from a design for this problem.
    rerun: a new run with the random numbers that this one began with.
    """

    problem: Problem
    run: Run
    effort: Effort
    design: Design
    solve: Callable[[Problem, Run, bool], Design]
    descend: Callable[[Design], Design]
    rerun: Callable[[], Run]

    @property
    def value(self) -> float:
        """The best design's, as `Problem.value` gives it."""
        return self.run.trace[-1]

    @property
    def may_gain(self) -> bool:
        """Whether restarts are allowed, and the design is not yet at its bound."""
        return bool(self.effort.restarts) and not self.value >= self.problem.bound.value * (
            1 - 1e-9
        )

    def has_gained_on(self, earlier: float) -> bool:
        """Whether the best design is now clearly better than this value."""
        return is_gain(self.value, earlier)

    def climb(self, design: Design) -> Design:
        """The local optimum near a design."""
        return self.problem.backend.climb(self.problem, design, Run(self.run.rng))

    def finished(self, designs: list[Design]) -> Iterator[Design]:
        """Promising designs, the best first, with what their antennas leave open optimized."""
        if designs:
            yield designs[0]
            yield from map(
                self.climb, self.problem.backend.leaders(self.problem, designs, self.run)
            )

    def offer(self, candidate: Design, label: str) -> None:
        """Keep the candidate if it is better, and note that in the run's steps."""
        if candidate is not self.design and (value := self.problem.value(candidate)) > self.value:
            self.design, self.run.trace[-1] = candidate, value
            self.run.steps.append(Step(len(self.run.trace), label, value))


class LastStep(NamedTuple):
    """label: its name in a solution's steps.

    propose: yields designs, or none where the step has no use. Each is offered to the search
    before the next is asked for.
    moves_antennas: it is only for problems whose antennas may move.
    """

    label: str
    propose: Callable[[Search], Iterable[Design]]
    moves_antennas: bool = True


def is_gain(value: float, earlier: float, part: float = 1e-5) -> bool:
    """Whether a value is higher by this part of it; by default, a climb's own tolerance."""
    return value > earlier + part * abs(earlier)
