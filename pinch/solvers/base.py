"""The contract of a solver, and the one block coordinate descent loop."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pinch.model.design import Design
from pinch.model.rounding import unrounded
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.validation import InputError, number, whole_number


class Step(NamedTuple):
    """The problem's value after one step of a block, in an iteration counted from 1."""

    iteration: int
    block: str
    min_snr: float

    @property
    def value(self) -> float:
        """The same number. It is a min SNR for broadcast alone."""
        return self.min_snr


@dataclass
class Run:
    """One solve's source of randomness, and its record.

    A solver draws from `rng` alone. `trace` takes the value after each iteration, and `memory`
    whatever one block leaves for the next.
    """

    rng: np.random.Generator
    trace: list[float] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    inaccurate_solves: int = 0
    failed_solves: int = 0
    memory: dict[str, Any] = field(default_factory=dict)

    def record(self, block: str, min_snr: float) -> None:
        """Note an inner step of the current iteration."""
        self.steps.append(Step(len(self.trace) + 1, block, min_snr))


Block = Callable[[Problem, Design, Run], Design]


class Solver(ABC):
    """Searches a problem's free variables. Raise `version` whenever the numbers change."""

    version: ClassVar[int] = 1

    @abstractmethod
    def solve(self, problem: Problem, run: Run) -> Design:
        """Return a design. The caller checks and scores it."""

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Raise InputError if the problem has an option that this solver cannot handle."""

    def check_service(self, service: Service) -> None:  # noqa: B027
        """Raise InputError if this solver is not for that service."""

    def as_of(self, version: int) -> "Solver | None":
        """This solver as it searched at `version`, so that a stored sweep can go on; or None."""
        return self if version == self.version else None

    def refuse(self, option: str) -> InputError:
        """The error for `check` to raise about an option."""
        return InputError(f"{type(self).__name__} cannot handle {option}; use solver=fast")


@dataclass(frozen=True, kw_only=True)
class BlockDescent(Solver):
    """Improves the beamformer, the power ratios and the positions in turn.

    A block's result is kept only if it raises the value. The loop stops at `max_iterations`, or
    once `patience` iterations in a row gain less than the fraction `tolerance`. Pass a `Block`
    as `beamformer_block`, `power_block` or `position_block` to replace the solver's own.
    """

    max_iterations: int = 20
    tolerance: float = 1e-3
    patience: int = 1
    beamformer_block: Block | None = None
    power_block: Block | None = None
    position_block: Block | None = None
    # Set where the class' own blocks cannot break a constraint. The final design is checked anyway.
    _is_always_feasible: ClassVar[bool] = False

    def __post_init__(self) -> None:
        whole_number("max_iterations", self.max_iterations)
        whole_number("patience", self.patience)
        number("tolerance", self.tolerance, 0)
        for name in ("beamformer_block", "power_block", "position_block"):
            block = getattr(self, name)
            if block is not None and not callable(block):
                raise InputError(f"{name} must be a function (problem, design, run), not {block!r}")

    @abstractmethod
    def first_design(self, problem: Problem, run: Run) -> Design:
        """The start."""

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        """The beamformer block. By default it changes nothing, as do the other two."""
        return design

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        """The block of the power ratios."""
        return design

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        """The block of the antennas' positions."""
        return design

    def is_good_enough(self, problem: Problem, min_snr: float) -> bool:
        """Whether to stop although the last iteration still gained."""
        return False

    def solve(self, problem: Problem, run: Run) -> Design:
        return self._descend(problem, self.first_design(problem, run), run)

    def _descend(self, problem: Problem, design: Design, run: Run) -> Design:
        """The BCD loop, from this design. It writes the run's trace and steps."""
        if not self._is_always_feasible:
            problem.require_feasible(design, "the start")
        value = problem.value(design)
        run.steps.append(Step(0, "start", value))
        blocks, stalls = self._blocks(problem), 0
        for _ in range(self.max_iterations):
            before = value
            for name, block in blocks.items():
                candidate = self._checked_step(name, block, problem, design, run)
                if candidate is not design and (reached := problem.value(candidate)) > value:
                    design, value = candidate, reached
                run.record(name, value)
            run.trace.append(value)
            stalls = stalls + 1 if value - before <= self.tolerance * abs(value) else 0
            if stalls == self.patience or self.is_good_enough(problem, value):
                break
        return design

    def _checked_step(
        self, name: str, block: Block, problem: Problem, design: Design, run: Run
    ) -> Design:
        candidate = block(problem, design, run)
        is_trusted = self._is_always_feasible and getattr(block, "__self__", None) is self
        if candidate is design or is_trusted:
            return candidate
        candidate = unrounded(problem.scenario, candidate, problem.fixed_positions)
        problem.require_feasible(candidate, f"the {name} block's design")
        return candidate

    def _blocks(self, problem: Problem) -> dict[str, Block]:
        """Those whose variables the problem leaves free, by name."""
        blocks = {}
        if problem.fixed_beamformer is None:
            blocks["beamformer"] = self.beamformer_block or self.improve_beamformer
        if problem.scenario.power_split == "free" and problem.fixed_shares is None:
            blocks["power"] = self.power_block or self.improve_power
        if problem.fixed_positions is None:
            blocks["positions"] = self.position_block or self.improve_positions
        return blocks
