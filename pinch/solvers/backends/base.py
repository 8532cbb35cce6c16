"""The contract of a backend.

A backend holds no physics. It only proposes designs, which the problem's evaluator then judges.
It keeps no state either, so one object serves every problem.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.solvers import moves
from pinch.solvers.base import Run
from pinch.solvers.search import Effort, LastStep

LEADERS = 8


class Simpler(NamedTuple):
    """A problem whose design is a good start for another.

    shares_bound: its bound is on the same value, so it need not be solved if that is too low.
    """

    problem: Problem
    shares_bound: bool


class Backend(ABC):
    """name: of the kernel that searches, "broadcast" or "streams"; or "callback".

    has_slots: each column of the beamformer is a time slot, with a power budget of its own.
    finalists: how many of a scan's best choices it can afford to give a beamformer of their own.
    knows_ports: its kernel can search where the ports are other than plain.
    """

    name: ClassVar[str]
    has_slots: ClassVar[bool] = False
    finalists: ClassVar[int] = 256
    knows_ports: ClassVar[bool] = True

    def kernels(self, service: Service) -> tuple[str, ...]:
        """The folders of compiled code that a solve needs."""
        return (self.name,)

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Raise LimitError if the problem is too large even to judge."""

    def check_search(self, problem: Problem) -> None:  # noqa: B027
        """Raise LimitError if it is too large for the blocks."""

    # What a solver is given.

    def parts(self, problem: Problem) -> list[Problem]:
        """The problems to solve in this one's place."""
        return [problem]

    def join(self, problem: Problem, designs: Sequence[Design]) -> Design:
        """The problem's design, from one for each of its parts."""
        return designs[0]

    # Beamformers for given channels.

    def first_beamformer(self, problem: Problem, channels: ComplexArray) -> ComplexArray:
        """An allowed one to start from, for channels (K, N)."""
        service, best = problem.service, problem.evaluator.precoder(channels)
        if best is None:
            streams, guides = service.streams(problem), channels.shape[1]
            shape = (guides,) if streams is None else (guides, streams)
            best = np.full(shape, (problem.scenario.power_w / np.prod(shape)) ** 0.5 + 0j)
        return service.allowed(problem, best)

    def follow(
        self, problem: Problem, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """A quick beamformer for each of many channels, (count, K, N), if a formula gives one.

        Otherwise it returns this very one.
        """
        evaluator = problem.evaluator
        if problem.fixed_beamformer is not None or evaluator.precoder(channels[0]) is None:
            return beamformer
        if problem.wiring == Wiring():
            return np.asarray(evaluator.precoder(channels))
        return np.array([self.first_beamformer(problem, one) for one in channels])

    def rough(self, problem: Problem, like: Design, channels: ComplexArray) -> ComplexArray:
        """A fair beamformer for each of many channels, (count, K, N), that may be nothing like the
        design's. It only has to tell good places from bad ones, and to be quick.
        """
        found = self.follow(problem, channels, like.beamformer)
        if found is not like.beamformer or not moves.can_keep_signals(problem):
            return found
        if problem.equivalent is not None:
            return problem.equivalent.backend.rough(problem.equivalent, like, channels)
        columns = like.beamformer.reshape(len(like.beamformer), -1)
        signals = np.abs(problem.channels(like).conj() @ columns)
        return moves.keeping_signals(problem, channels, like.beamformer, signals)

    @abstractmethod
    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        """The best beamformer for each of the channels, from the one that they all come with.

        The service's variables stay as they are.
        """

    def best_for_antennas(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        """The best beamformer and variables for the design's antennas, at the carrier."""
        return self.improve_beamformer(problem.narrowband, design, run, tries)

    # The blocks of the BCD loop.

    @abstractmethod
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """A good first design."""

    @abstractmethod
    def improve_beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        """From the design's own beamformer, and from `tries` random ones."""

    @abstractmethod
    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        """Share each waveguide's power among its antennas."""

    @abstractmethod
    def improve_positions(
        self, problem: Problem, design: Design, run: Run, effort: Effort
    ) -> Design:
        """It may change every variable, and ends where the other blocks have nothing to gain."""

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid_m: FloatArray, run: Run
    ) -> Design:
        """The element-wise solver's step: antenna m of waveguide n at its best point of a grid."""
        return moves.to_best_place(problem, design, n, m, grid_m)

    # For the last steps that suit every objective.

    def climb(self, problem: Problem, design: Design, run: Run) -> Design:
        """The local optimum near a design, in all that may change."""
        if problem.fixed_beamformer is None:
            design = self.improve_beamformer(problem, design, run, 0)
        is_free = problem.scenario.power_split == "free" and problem.fixed_shares is None
        return self.improve_power(problem, design, run) if is_free else design

    def leaders(self, problem: Problem, designs: list[Design], run: Run) -> list[Design]:
        """The few that deserve a climb, once each has its best beamformer."""
        if problem.fixed_beamformer is None:
            channels = np.array([problem.channels(design) for design in designs])
            given = Arguments(channels, designs[0].beamformer, {})
            beamformers = self.adapt(problem, given, run.rng)
            ranks = problem.evaluator.at(given._replace(beamformer=beamformers)).rank
            order = np.argsort(-ranks)[:LEADERS]
            return [designs[i].with_beamformer(beamformers[i]) for i in order]
        return designs[:LEADERS]

    def sees_only_signals(self, problem: Problem) -> bool:
        """Whether all that counts is the power sent, and how loud each stream is at each user."""
        return not self.has_slots

    def ignores_phases(self, problem: Problem) -> bool:
        """Whether only the size of each antenna's link counts."""
        return False

    def slopes_mislead(self, problem: Problem) -> bool:
        """Whether its own scans may well miss good places."""
        return False

    def plain_problems(self, problem: Problem) -> Iterator[Problem]:
        """Those of built-in services that may give good starts, if the service names none."""
        yield from ()

    # When to stop, and what to try then.

    @abstractmethod
    def goal(self, problem: Problem, gap_db: float) -> float:
        """The value that lies this far below the bound."""

    @abstractmethod
    def is_far(self, problem: Problem, value: float) -> bool:
        """Whether a design is further from the bound than the bound's looseness explains."""

    @abstractmethod
    def last_steps(self) -> list[LastStep]:
        """What to try once the loop has ended."""

    def simpler_problems(self, problem: Problem) -> Iterator[Simpler]:
        """Other services or rules, whose designs a design that ends far is compared with."""
        yield from ()
