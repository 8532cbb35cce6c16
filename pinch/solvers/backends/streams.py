"""What the backends of the streams' kernel share: its states, its launch, and the blocks.

A *state* is one flat vector: the positions, the antennas' amplitudes, a complex weight for each
waveguide, and then the variables of the precoder, which differ by backend. The kernel's *feeds*
are the conjugate of the beamformer, scaled to a power of 1.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.bounds.gains import highest_gains
from pinch.evaluator.calls import Arguments
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.system import System
from pinch.model.waveguide import shares_of
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.backends.base import Backend
from pinch.solvers.backends.scan_windows import best_user_envelope, looseness_db, most_chunks
from pinch.solvers.backends.schedule import USUAL, SearchSchedule
from pinch.solvers.base import Run
from pinch.solvers.last_steps.enumeration import EVERY_CHOICE
from pinch.solvers.last_steps.feasibility import ALONG_CONSTRAINTS, FEASIBILITY
from pinch.solvers.last_steps.lone_antennas import LONE_ANTENNAS
from pinch.solvers.last_steps.multistart import SMOOTH_MULTISTART
from pinch.solvers.last_steps.other_starts import OTHER_STARTS
from pinch.solvers.last_steps.scans import EXACT_SCANS
from pinch.solvers.search import Effort, LastStep, Search, notes_of
from pinch.validation import LimitError

# The multiplications for one precoder, at K users and C radio chains: C^3 + 3 K C (K + C).
MAX_WORK = 2_000_000
ADAPTING_RESTARTS = 2
# A scan's table holds at most this many chunks, and this share of the moves hands a waveguide over.
CHUNKS, HANDOVERS = 256, 0.3
NO_ENVELOPE, NO_CHANNELS = np.ones((1024, 2)), np.zeros((0, 0, 0), complex)


class Launch(NamedTuple):
    """The arguments of the kernel's search, which improves `states`, (count, size), in place.

    channels: for each state, times sqrt(P), where the antennas stay; else empty.
    free: the kernel's flags for what may change.
    """

    model: Any
    states: FloatArray
    channels: ComplexArray
    free: int
    effort: Any
    envelope: FloatArray
    window: Any
    rng: np.random.Generator

    def run(self, task: Any, oracle: Any) -> ComplexArray:
        """Search, and return the feeds, (count, streams, radio chains)."""
        shape = len(self.states), task.streams, self.model.waveguides // task.chain
        feeds = np.empty(shape, complex)
        load("streams").search(self.model, task, oracle, *self[1:-1], feeds, self.rng)
        return feeds


class StreamBackend(Backend):
    """A subclass says which of the kernel's objectives it uses, and how to read its states."""

    name = "streams"

    @abstractmethod
    def sharing(self, problem: Problem) -> str:
        """The name of its objective in the kernels' task.py."""

    def task(self, problem: Problem) -> Any:
        """The kernel's description of the objective."""
        kinds, service, wiring = load("streams").task, problem.service, problem.wiring
        sharing, group = (
            getattr(kinds, self.sharing(problem)),
            service.stream_of(len(problem.users)),
        )
        return kinds.Task(
            sharing=sharing,
            sums=service.sums,
            streams=1 if sharing == kinds.SUPERPOSED else int(group.max()) + 1,
            group=group,
            floor=self.sinr_floors(problem),
            chain=wiring.chain,
            is_beam_fixed=problem.fixed_beamformer is not None,
            selects=wiring.selects,
            is_own=False,
            extras=0,
        )

    def sinr_floors(self, problem: Problem) -> FloatArray:
        """The SINR, linear, that the kernel must give each user, (K,)."""
        return np.zeros(len(problem.users))

    def schedule(self, problem: Problem) -> SearchSchedule:
        """How long to search, and by which moves."""
        return USUAL

    def precoder_state(self, problem: Problem, given: Arguments) -> FloatArray:
        """The end of a state, for a beamformer near that of this one design."""
        return np.zeros(0)

    def variables_in(self, problem: Problem, state: FloatArray) -> dict[str, FloatArray]:
        """The service's variables, from a state."""
        return {}

    def by_waveguide(self, problem: Problem, feeds: ComplexArray) -> ComplexArray:
        """The kernel's feeds, (..., streams, chains), as (..., N, streams)."""
        return np.repeat(feeds.swapaxes(-1, -2), problem.wiring.chain, axis=-2)

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        """The beamformer in sqrt(W), from feeds (..., N, streams) for these channels."""
        return at_full_power(problem, feeds)

    def listeners(self, problem: Problem) -> IntArray:
        """The numbers of the receivers that a waveguide might serve."""
        return np.arange(len(problem.users))

    def launch(
        self,
        problem: Problem,
        launch: Launch,
        goal: float,
        keywords: Mapping[str, Any],
        frees_variables: bool = True,
    ) -> ComplexArray:
        """Run the kernel until the value reaches `goal`, and return its feeds."""
        nats = goal * self.bits_per_stream(problem) * np.log(2)
        effort = launch.effort._replace(enough=float(np.log(np.expm1(nats) + 1e-300)))
        return launch._replace(effort=effort).run(self.task(problem), load("streams").NO_ORACLE)

    def check(self, problem: Problem) -> None:
        users, chains = len(problem.users), problem.scenario.ports // problem.wiring.chain
        if chains**3 + 3 * users * chains * (users + chains) > MAX_WORK:
            raise LimitError(
                f"users={users} on {chains} radio chains is above "
                f"{problem.service._name}'s limit, C^3 + 3 K C (K + C) <= {MAX_WORK:,} "
                "for K users and C chains; lower one of them"
            )

    # Beamformers for given channels.

    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        return self.tune(problem, given, ADAPTING_RESTARTS, rng, frees_variables=False)[0]

    def tune(
        self,
        problem: Problem,
        given: Arguments,
        restarts: int,
        rng: np.random.Generator,
        frees_variables: bool = True,
    ) -> tuple[ComplexArray, dict[str, FloatArray]]:
        """The best beamformer for each of the channels, from the given one and random ones.

        It also returns the service's variables for the first.
        """
        if problem.wiring.selects and problem.scenario.ports > 1:
            return _on_best_waveguide(problem, given, rng), {}
        compiled, (count, users, guides) = load("streams"), given.channels.shape
        # One lossless antenna stands in for each waveguide, and its weight is a phase shifter.
        antennas = np.append(np.ones(3 * guides), _shifter_phases(problem, given.beamformer))
        designs = (problem.evaluator.calls.pick(given, i) for i in range(count))
        states = np.array([np.append(antennas, self.precoder_state(problem, d)) for d in designs])
        launch = Launch(
            model=compiled.model_of(problem)._replace(antennas=1, feed_is_free=False),
            states=states,
            channels=given.channels * problem.scenario.power_w**0.5,
            free=compiled.FEED | compiled.LINKS_GIVEN,
            effort=compiled.Effort(restarts, 0, 30, min(4 * users + 6, 24), 0.0, 0.0, np.inf, 200),
            envelope=NO_ENVELOPE,
            window=compiled.Window(0.0, 1.0, 0),
            rng=rng,
        )
        feeds = self.launch(problem, launch, np.inf, given.keywords, frees_variables)
        shifters = np.exp(1j * states[:, 3 * guides : 4 * guides, None])
        feeds = shifters * self.by_waveguide(problem, feeds)
        found = self.beamformer_of(problem, given.channels, feeds)
        return found, self.variables_in(problem, states[0])

    # The blocks.

    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """Each waveguide over a user of its own, matched for the largest product of gains."""
        if problem.bound.promising is not None:
            return starts.near(problem, problem.bound.promising)
        listeners = self.listeners(problem)
        gains = highest_gains(problem)[listeners].T[problem.scenario.guides.ports.first]
        matched = problem.wiring.assignment(np.log1p(gains))
        served = np.where(matched < 0, gains.argmax(axis=1), matched)
        return starts.over_users(problem, listeners[served])

    def improve_beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        (beamformer,), variables = self.tune(problem, problem.arguments(design), tries, run.rng)
        variables = variables or dict(design.variables)
        tuned = Design(design.positions, design.power_ratios, beamformer, variables)
        return self._or_by_formula(problem, tuned)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        """The precoder follows, as held it would leave the shares no room between its nulls."""
        if problem.scenario.antennas == 1:
            return design
        compiled = load("streams")
        return self.local_search(problem, design, run, free=compiled.AMPLITUDES | compiled.FEED)

    def improve_positions(
        self, problem: Problem, design: Design, run: Run, effort: Effort
    ) -> Design:
        goal = self.goal(problem, effort.stop_gap_db)
        if run.steps[-1].value >= goal:
            return design
        rounds = effort.effort * self.schedule(problem).rounds * (problem.scenario.ports + 1)
        return self.local_search(problem, design, run, math.ceil(rounds), goal)

    def climb(self, problem: Problem, design: Design, run: Run) -> Design:
        if problem.fixed_shares is not None:
            return super().climb(problem, design, run)
        return self.local_search(problem, design, run)

    def local_search(
        self,
        problem: Problem,
        design: Design,
        run: Run,
        rounds: int = 0,
        goal: float = np.inf,
        schedule: SearchSchedule | None = None,
        free: int | None = None,
    ) -> Design:
        """Climb from the design, and then make this many moves with a climb after each.

        It stops early at the value `goal`. free: the kernel's flags, if not all may change.
        """
        compiled, schedule = load("streams"), schedule or self.schedule(problem)
        known_states, keywords = notes_of(run).states, problem.arguments(design).keywords
        is_new = design not in known_states
        state = self._state_of(problem, design) if is_new else known_states[design].copy()
        model = compiled.model_of(problem)
        model = model._replace(guides=model.guides.copy(), feed_is_free=False)
        model.guides["fixed_feed"] = 1
        launch = Launch(
            model=model,
            states=state[None],
            channels=NO_CHANNELS,
            free=compiled.EVERYTHING if free is None else free,
            effort=_kernel_effort(schedule, rounds, schedule.restarts if is_new else 0),
            envelope=best_user_envelope(problem),
            window=compiled.Window(0.3, 1.0, min(CHUNKS, most_chunks(problem)) if rounds else 0),
            rng=run.rng,
        )
        (feeds,) = self.launch(problem, launch, goal, keywords)
        found = self._or_by_formula(problem, self._design_of(problem, state, feeds))
        known_states[found] = state
        return found

    def _state_of(self, problem: Problem, design: Design) -> FloatArray:
        amplitudes = np.sqrt(shares_of(problem.scenario, design.positions, design.power_ratios))
        antennas = problem.scenario.guides.ports.of_antennas(
            np.array([design.positions, amplitudes])
        )
        weights = np.repeat([1.0, 0.0], problem.scenario.ports)
        given = problem.evaluator.calls.pick(problem.arguments(design), 0)
        precoder = self.precoder_state(problem, given)
        return np.concatenate([antennas.ravel(), weights, precoder])

    def _design_of(self, problem: Problem, state: FloatArray, feeds: ComplexArray) -> Design:
        shape = problem.scenario.ports, problem.scenario.antennas
        of_each_port = state[: 2 * math.prod(shape)].reshape(2, *shape)
        positions, amplitudes = of_each_port[:, problem.scenario.guides.ports.first]
        placed = System.design(problem, positions, amplitudes**2)
        feeds = self.by_waveguide(problem, feeds)
        beamformer = self.beamformer_of(problem, problem.channels(placed), feeds)
        beamformer = problem.service.allowed(problem, beamformer)
        variables = self.variables_in(problem, state)
        return Design(placed.positions, placed.power_ratios, beamformer, variables)

    def _or_by_formula(self, problem: Problem, design: Design) -> Design:
        """With the service's own precoder, if it has one and that is better."""
        channels = problem.channels(design)
        if problem.wiring.nulls or problem.evaluator.precoder(channels) is None:
            return design
        by_formula = design.with_beamformer(self.first_beamformer(problem, channels))
        return max(design, by_formula, key=problem.value)

    # When to stop, and what to try then.

    def bits_per_stream(self, problem: Problem) -> float:
        """The factor from the value to log2(1 + SINR), were all streams' SINRs equal."""
        service = problem.service
        at_one_bit = service.rates(np.ones(len(problem.users)))
        return 1 / float(service.sum_rate(at_one_bit) if service.sums else at_one_bit[0])

    def goal(self, problem: Problem, gap_db: float) -> float:
        """The bound, with each stream's SINR lowered by the gap."""
        bits = self.bits_per_stream(problem)
        sinr = np.expm1(problem.bound.value * bits * np.log(2)) * 10 ** (-gap_db / 10)
        return float(np.log1p(sinr) / np.log(2) / bits)

    def usual_gap(self, problem: Problem) -> float:
        """How far from the bound a good design may end, in bit/s/Hz a stream."""
        return 0.1 * problem.scenario.ports * problem.scenario.antennas

    def is_far(self, problem: Problem, value: float) -> bool:
        gap = (self.goal(problem, looseness_db(problem)) - value) * self.bits_per_stream(problem)
        return gap > self.usual_gap(problem) + 1e-4

    def last_steps(self) -> list[LastStep]:
        return [
            LastStep("restart", self._on_exact_channels),
            OTHER_STARTS,
            FEASIBILITY,
            ALONG_CONSTRAINTS,
            EVERY_CHOICE,
            SMOOTH_MULTISTART,
            LONE_ANTENNAS,
            EXACT_SCANS,
        ]

    def _on_exact_channels(self, search: Search) -> Iterator[Design]:
        """The kernel reads all but the line of sight from a table, which is too rough for nulls."""
        if not search.problem.scenario.is_line_of_sight:
            yield self.improve_beamformer(search.problem, search.design, search.run, 0)


def at_full_power(system: System, feeds: ComplexArray) -> ComplexArray:
    """The beamformer of the power P for feeds (..., N, streams)."""
    lengths = np.linalg.norm(feeds, axis=(-2, -1), keepdims=True)
    return np.asarray(feeds.conj() * system.scenario.power_w**0.5 / (lengths + 1e-300))


def _kernel_effort(schedule: SearchSchedule, rounds: int, restarts: int) -> Any:
    settings = schedule._asdict() | {"rounds": rounds, "restarts": restarts}
    return load("streams").Effort(**settings, handovers=HANDOVERS, enough=np.inf)


def _shifter_phases(system: System, beamformer: ComplexArray) -> FloatArray:
    """The phase of each waveguide's shifter, (N,); 0 where each has a radio chain of its own."""
    guides, chain = len(beamformer), system.wiring.chain
    if chain == 1:
        return np.zeros(guides)
    columns = beamformer.reshape(guides, -1)
    # All streams pass the same shifters, so a chain's strongest shows their phases.
    strongest = np.abs(columns).reshape(-1, chain, columns.shape[1]).sum(axis=1).argmax(axis=1)
    return -np.angle(columns[np.arange(guides), np.repeat(strongest, chain)])


def _on_best_waveguide(
    problem: Problem, given: Arguments, rng: np.random.Generator
) -> ComplexArray:
    """For each of the channels, the beamformer that feeds the best waveguide alone."""
    channels, beamformer, keywords = given
    count, _, guides = channels.shape
    fed = np.abs(beamformer).reshape(guides, -1).sum(axis=1).argmax()
    options = np.zeros((guides, count, *beamformer.shape), complex)
    for n in range(guides):
        alone, own = problem.through(n), slice(n, n + 1)
        rows = {"links": own, "positions": problem.scenario.guides.ports.owner[own]}
        needs = {name: keywords[name][..., rows[name], :] for name in problem.service.needs}
        on_it = Arguments(channels[..., own], beamformer[fed : fed + 1], {**keywords, **needs})
        options[n, :, own] = alone.backend.adapt(alone, on_it, rng)
    ranks = [problem.evaluator.at(given._replace(beamformer=one)).rank for one in options]
    return options[np.argmax(ranks, axis=0), np.arange(count)]
