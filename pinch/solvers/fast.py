"""The default solver: block coordinate descent on compiled kernels."""

import math
from dataclasses import dataclass

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.base import BlockDescent, Run
from pinch.validation import number, positive

TABLE_BYTES = 256 * 2**20
CHUNK_BYTES_PER_USER = 260
# A round among sites is cheaper, and has no smooth step to mend a near miss.
ROUNDS, ROUNDS_AT_SITES = 18, 72


@dataclass(frozen=True, kw_only=True)
class CompiledBlocks(BlockDescent):
    """The compiled beamformer and power blocks, for solvers that differ in how antennas move."""

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        restarts = self.beamformer_restarts(problem) if problem.scenario.waveguides > 1 else 0
        return _tune(problem, design, run, load("broadcast").FEED, restarts)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        # With w held, each waveguide has its own budget: the kernels' fixed-beamformer case.
        weights = design.beamformer / problem.scenario.power_w**0.5
        compiled = load("broadcast")
        model = compiled.model_of(problem)._replace(fixed_feed=weights.conj(), feed_is_free=False)
        state = compiled.state_of(problem, model, design)
        compiled.tune(model, state, _multipliers(problem, run), compiled.AMPLITUDES, 0, run.rng)
        tuned = compiled.design_of(problem, model, state)
        return Design(design.positions, tuned.power_ratios, design.beamformer)

    def beamformer_restarts(self, problem: Problem) -> int:
        """The beamformer alone is already NP-hard, so it is also tried from random starts."""
        return 8 + 2 * min(len(problem.users), 32)


@dataclass(frozen=True, kw_only=True)
class FastSolver(CompiledBlocks):
    """Scans the waveguides for good places, then refines all variables together.

    effort: multiplies the rounds of search in each iteration; time grows about in proportion.
    stop_gap_db: stop once the design is this close to the upper bound.
    """

    effort: float = 1.0
    stop_gap_db: float = 0.01
    max_iterations: int = 3
    patience: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("effort", self.effort, 10_000)
        number("stop_gap_db", self.stop_gap_db, 0, 100)

    def first_design(self, problem: Problem, run: Run) -> Design:
        return starts.aligned(problem, run.rng)

    def improve_beamformer(self, problem: Problem, design: Design, run: Run) -> Design:
        is_settled = design in run.memory.get("refined", ())
        return design if is_settled else super().improve_beamformer(problem, design, run)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        is_settled = design in run.memory.get("refined", ())
        return design if is_settled else super().improve_power(problem, design, run)

    def beamformer_restarts(self, problem: Problem) -> int:
        if problem.fixed_positions is None:
            return 0  # the position search redraws the waveguides' phases itself
        return math.ceil(self.effort * super().beamformer_restarts(problem))

    def is_good_enough(self, problem: Problem, min_snr: float) -> bool:
        return min_snr >= self._goal(problem)

    def improve_positions(self, problem: Problem, design: Design, run: Run) -> Design:
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        state = compiled.state_of(problem, model, design)
        window = compiled.Window(*self._window(problem, run.steps[-1].min_snr))
        rounds = math.ceil(
            self.effort * (ROUNDS_AT_SITES if problem.scenario.has_sites else ROUNDS)
        )
        enough = math.log(self._goal(problem) / model.snr_scale)
        envelope, multipliers = problem.bound.envelope, _multipliers(problem, run)
        compiled.search(model, state, multipliers, envelope, window, rounds, enough, run.rng)
        # The search ends at a joint optimum, which leaves the other two blocks nothing to gain.
        refined = compiled.design_of(problem, model, state)
        run.memory.setdefault("refined", []).append(refined)
        return refined

    def _window(self, problem: Problem, min_snr: float) -> tuple[float, float, int]:
        """Which stretches to scan, as the fields of the kernels' `Window`."""
        guides, users = problem.scenario.waveguides, len(problem.users)
        # An antenna where the envelope is lower than the design's own shortfall rarely helps.
        depth = 0.994 * (min_snr / problem.bound.snr) ** 0.35
        # Many antennas can share the users out among the envelope's peaks, so the highest
        # stretches do. A few must compromise between users, anywhere in the window.
        breadth = 1 + (12 / (guides * problem.scenario.antennas)) ** 4
        # With more users, places where all phases agree are rarer.
        chunks = min(max(7 * users, 48), 192) * math.sqrt(max(self.effort, 1))
        fitting = TABLE_BYTES // (CHUNK_BYTES_PER_USER * guides * (users + 4))
        return depth, breadth, min(int(chunks), fitting)

    def _goal(self, problem: Problem) -> float:
        return float(problem.bound.snr * 10 ** (-self.stop_gap_db / 10))


def _multipliers(problem: Problem, run: Run) -> FloatArray:
    """The users' Lagrange multipliers, which each block takes over from the last."""
    if "multipliers" not in run.memory:
        run.memory["multipliers"] = 0.7 * problem.bound.weights + 0.3 / len(problem.users)
    return run.memory["multipliers"]


def _tune(problem: Problem, design: Design, run: Run, free: int, restarts: int) -> Design:
    compiled = load("broadcast")
    model = compiled.model_of(problem)
    state = compiled.state_of(problem, model, design)
    compiled.tune(model, state, _multipliers(problem, run), free, restarts, run.rng)
    return compiled.design_of(problem, model, state)
