"""The backend of every service without a compiled objective.

The streams' kernel moves the antennas as ever, and calls back into the service's NumPy for each
value and its slopes. See differences.py for that call, and structure.py for what guides it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import count_of, levels_of, variables_at
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.wiring import Wiring
from pinch.problem import Problem
from pinch.services.base import Service
from pinch.services.broadcast import Broadcast
from pinch.services.multigroup import Unicast
from pinch.services.subclasses import is_redefined
from pinch.solvers.backends.base import Backend, Simpler
from pinch.solvers.backends.differences import FiniteDifferences, feature_layout
from pinch.solvers.backends.precoding import dedicated_state, precoder_kind, precoder_of
from pinch.solvers.backends.scan_windows import looseness_db
from pinch.solvers.backends.schedule import SearchSchedule, can_hop
from pinch.solvers.backends.streams import Launch, StreamBackend
from pinch.solvers.backends.structure import structure_of
from pinch.solvers.base import Run
from pinch.solvers.candidates import at_best_power
from pinch.solvers.last_steps.enumeration import has_few_choices

SCHEDULE = SearchSchedule(rounds=8, steps=12, memory=24, polish=25, restarts=1)
# The rounds, where a last step does the same work better.
BEFORE_LAST_STEPS = 1
# A lone antenna trades one receiver against another along a curve that need not be concave. Only a
# stiff price holds it at a constraint there.
LONE_STIFFNESS = 3.0
# A rate gains about one bit/s/Hz for this many dB.
DB_PER_BIT = 3


class CallbackBackend(StreamBackend):
    """A state ends with a weighted-MMSE precoder that aims at every user with every stream, the log
    of the power, and the levels of the service's variables.

    related: the compiled backend of the service's class, if it has one.
    """

    name, finalists = "callback", 6

    def __init__(self, related: Backend | None = None) -> None:
        self._related = related

    def kernels(self, service: Service) -> tuple[str, ...]:
        return "streams", *(self._related.kernels(service) if self._related else ())

    def check(self, problem: Problem) -> None:
        if self._related is not None:
            self._related.check(problem)

    def check_search(self, problem: Problem) -> None:
        feature_layout(structure_of(problem), moves=True, frees_variables=True)

    def sharing(self, problem: Problem) -> str:
        is_fixed = problem.fixed_beamformer is not None
        return "SUPERPOSED" if is_fixed else precoder_kind(problem.wiring)

    def task(self, problem: Problem) -> Any:
        kinds, desired = load("streams").task, structure_of(problem).desired_streams
        if problem.wiring.nulls:
            own_stream = problem.service._addressees(problem).argmax(axis=1)
        else:  # the one that the fewest others want
            own_stream = (desired / (desired.sum(axis=0) + 1)).argmax(axis=1)
        return kinds.Task(
            sharing=getattr(kinds, self.sharing(problem)),
            sums=False,
            streams=desired.shape[1],
            group=own_stream,
            floor=np.zeros(len(problem.users)),
            chain=problem.wiring.chain,
            is_beam_fixed=problem.fixed_beamformer is not None,
            selects=False,
            is_own=True,
            extras=1 + count_of(problem.evaluator.calls.variables),
        )

    def listeners(self, problem: Problem) -> IntArray:
        return np.flatnonzero(structure_of(problem).desired_streams.any(axis=1))

    def schedule(self, problem: Problem) -> SearchSchedule:
        schedule, guides = _schedule_for_objective(problem), problem.scenario.ports
        if has_few_choices(problem) or (problem.service.needs and self.ignores_phases(problem)):
            return schedule._replace(rounds=BEFORE_LAST_STEPS)
        if problem.scenario.antennas > 1 and problem.wiring.dedicated:
            return schedule.for_antenna_nulls()
        if not can_hop(problem) or problem.service.needs or guides > 3:
            return schedule
        # With one antenna a waveguide rounds are cheap, and the fewer waveguides, the cheaper.
        return schedule._replace(
            rounds=max(schedule.rounds, 24 if guides < 3 else 10),
            visits=0.3,
            hops=min(0.7, 2.8 / guides**2),
            temperature=0.003 if guides < 3 else schedule.temperature,
        )

    def launch(
        self,
        problem: Problem,
        launch: Launch,
        goal: float,
        keywords: Mapping[str, Any],
        frees_variables: bool = True,
    ) -> ComplexArray:
        moves = not launch.free & load("streams").LINKS_GIVEN
        polish = self.schedule(problem).polish * (1 if moves else 4)
        launch = launch._replace(effort=launch.effort._replace(polish=polish))
        stiffness = LONE_STIFFNESS if moves and can_hop(problem) else 1.0
        structure, task, feeds = structure_of(problem), self.task(problem), []
        for i in range(len(launch.states)):
            own = structure.calls.pick_keywords(keywords, i)
            slopes = FiniteDifferences(structure, task, moves, frees_variables, own, stiffness)
            one = launch._replace(
                states=launch.states[i : i + 1], channels=launch.channels[i : i + 1]
            )
            feeds.append(slopes.search(one, structure.calls.terms_at(goal))[0])
        return np.array(feeds)

    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        if problem.wiring == Wiring():
            by_formula = self.follow(problem, given.channels, given.beamformer)
            if by_formula is not given.beamformer:
                return by_formula
        if (simpler := problem.equivalent) is None:
            return super().adapt(problem, given, rng)
        beamformers = simpler.backend.adapt(simpler, given, rng)
        is_open = ~problem.is_answered_by_equivalent(given._replace(beamformer=beamformers))
        if is_open.any():
            rest = problem.evaluator.calls.pick(given, is_open)
            beamformers[is_open] = super().adapt(problem, rest, rng)
        return beamformers

    def first_beamformer(self, problem: Problem, channels: ComplexArray) -> ComplexArray:
        """The service's formula, or regularized zero forcing toward who wants which stream."""
        wiring = problem.wiring
        has_formula = problem.evaluator.precoder(channels) is not None
        if has_formula and not (wiring.nulls or wiring.dedicated):
            return super().first_beamformer(problem, channels)
        channels = problem.scenario.guides.ports.sending(channels)
        users, adjoint = len(channels), channels.conj().T
        gram = channels @ adjoint + np.eye(users) * users / problem.scenario.power_w
        aims = structure_of(problem).desired_streams
        feeds = np.asarray(adjoint @ np.linalg.solve(gram, aims) + 1e-150, complex)
        if wiring.dedicated:
            feeds = wiring.nearest_matrix(feeds / np.abs(feeds).max(axis=0) + 1e-3)
        largest = np.abs(feeds).max()  # taken out first, as squares this small would vanish
        feeds *= wiring.chain**0.5 / np.linalg.norm(feeds / largest) / largest
        return problem.service.allowed(problem, self.beamformer_of(problem, channels, feeds))

    def precoder_state(self, problem: Problem, given: Arguments) -> FloatArray:
        service, beamformer = problem.service, given.beamformer
        if not (service.full_power or service.needs):
            # The search changes the power in small steps, and takes its units where it starts.
            alone = Arguments(given.channels[None], beamformer[None], given.keywords)
            beamformer = at_best_power(problem, alone).beamformer[0]
        feeds = beamformer.reshape(len(beamformer), -1).conj() / problem.scenario.power_w**0.5
        power = 1.0 if service.full_power else float(np.clip(np.vdot(feeds, feeds).real, 1e-15, 1))
        if problem.fixed_beamformer is not None:
            precoder = np.append(feeds.real, feeds.imag)
        elif problem.wiring.dedicated:
            precoder = dedicated_state(problem, beamformer)
        else:
            precoder = _mmse_form(problem, given.channels, feeds, power)
        levels = levels_of(problem.evaluator.calls.variables, given.keywords)
        return np.concatenate([precoder, [np.log(power)], levels])

    def beamformer_of(
        self, problem: Problem, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        """Here the feeds' length is the root of the share of P that is used."""
        lengths = np.linalg.norm(feeds, axis=(-2, -1), keepdims=True) / problem.wiring.chain**0.5
        beamformer = precoder_of(problem, channels, feeds) * np.minimum(lengths, 1)
        return beamformer if problem.evaluator.calls.streams else beamformer[..., 0]

    def variables_in(self, problem: Problem, state: FloatArray) -> dict[str, FloatArray]:
        variables = problem.evaluator.calls.variables
        return variables_at(variables, state[len(state) - count_of(variables) :])

    def leaders(self, problem: Problem, designs: list[Design], run: Run) -> list[Design]:
        """A beamformer costs about as much as a climb here. Where the antennas leave nothing open
        but the power, the designs are in their true order already.
        """
        scenario, first = problem.scenario, designs[0]
        has_shares = scenario.power_split == "free" and scenario.antennas > 1
        return designs if has_shares or first.beamformer.size > 1 or first.variables else [first]

    def sees_only_signals(self, problem: Problem) -> bool:
        return structure_of(problem).depends_on_magnitudes_only and not self.has_slots

    def ignores_phases(self, problem: Problem) -> bool:
        return structure_of(problem).ignores_phases

    def slopes_mislead(self, problem: Problem) -> bool:
        return problem.scenario.has_sites or not structure_of(problem).depends_on_magnitudes_only

    def plain_problems(self, problem: Problem) -> Iterator[Problem]:
        """One stream for those who seem to want it, or a stream for each user."""
        structure, users = structure_of(problem), np.flatnonzero(problem.has_role("user"))
        is_plain = problem.service._is_plain and not is_redefined(type(problem.service))
        if is_plain or not structure.depends_on_magnitudes_only:
            return
        listeners = self.listeners(problem)
        if not problem.service.full_power:
            problem = self._at_likely_power(problem)
        if structure.streams == 1:
            yield replace(problem.among(listeners), service=Broadcast())
        elif 1 < len(users) <= structure.streams:
            for objective in ("min_rate", "sum_rate"):
                yield replace(problem.among(users), service=Unicast(objective=objective))

    def _at_likely_power(self, problem: Problem) -> Problem:
        """At the power that suits the backend's start, as the good places depend on it."""
        given = problem.arguments(self.start(problem, np.random.default_rng(0)))
        best = at_best_power(problem, given._replace(beamformer=given.beamformer[None])).beamformer
        likely_dbm = max(10 * np.log10(np.vdot(best, best).real + 1e-300) + 30, -200)
        lower = problem.scenario.changed(power_dbm=float(np.floor(likely_dbm)))
        return replace(problem, scenario=lower, lossier=None)

    def goal(self, problem: Problem, gap_db: float) -> float:
        """Only for rates is it known what a dB is worth."""
        service, bound = problem.service, problem.bound.value
        if not service.has_rates or service._value_is_snr:
            return bound
        return bound - gap_db / (1 if service.metric.lower_is_better else DB_PER_BIT)

    def is_far(self, problem: Problem, value: float) -> bool:
        """Nothing tells how loose a user's bound is. Searches go astray among sites and shadows,
        and where the antennas alone must make the nulls.
        """
        scenario = problem.scenario
        is_rugged = scenario.has_sites or scenario.obstacles or problem.wiring.dedicated
        return bool(is_rugged) and not value >= self.goal(problem, looseness_db(problem))

    def simpler_problems(self, problem: Problem) -> Iterator[Simpler]:
        """Silencing a stream is an easier way to a null than moving antennas, and a dead end."""
        service = problem.service
        is_unicast = service.streams(problem) == len(problem.users) and not problem.roles
        if problem.wiring.dedicated and is_unicast and not service.starts_from():
            yield Simpler(replace(problem, service=Unicast()), False)


def _schedule_for_objective(problem: Problem) -> SearchSchedule:
    """Where all must hear one stream, good places are rare, and rounds are cheap. Constraints,
    and terms beyond one a user, make each round's climb long.
    """
    structure, service, users = structure_of(problem), problem.service, len(problem.users)
    desired = structure.desired_streams
    if desired.shape[1] == 1 and service.starts_from():
        return SCHEDULE._replace(rounds=3, temperature=0.1)
    if desired.shape[1] == 1 and not problem.scenario.guides.ports.are_plain:
        return SCHEDULE._replace(rounds=12, temperature=0.1, visits=0.3)  # as they count the ports
    if desired.shape[1] == 1 and not service.needs:
        return SCHEDULE._replace(rounds=32 if desired.all() else 18, temperature=0.1, visits=0.3)
    if structure.terms > users > problem.scenario.ports:
        return SCHEDULE._replace(rounds=2, steps=8, polish=15, memory=32)
    if structure.terms > users:
        return SCHEDULE._replace(rounds=3)
    if structure.constraints and service.full_power:
        return SCHEDULE._replace(rounds=9, steps=5, visits=0.5)
    if structure.constraints:  # where the power is free, a plain start is nearly the answer
        return SCHEDULE._replace(rounds=3)
    return SCHEDULE


def _mmse_form(
    problem: Problem, channels: ComplexArray, feeds: ComplexArray, power: float
) -> FloatArray:
    """The weights D and the aims Y at which the kernel's precoder is these feeds F, (N, G).

    That is so for Y = H F + D^-1 (H^H)^+ F. power: the share of P that F uses.
    """
    wiring, ports = problem.wiring, problem.scenario.guides.ports
    channels = ports.sending(channels) * problem.scenario.power_w**0.5
    if wiring.chain > 1:
        shifters, feeds = wiring.factors(feeds)
        channels = (channels.reshape(len(channels), *shifters.shape) * shifters).sum(axis=-1)
    gains = (np.abs(channels) ** 2).sum(axis=1) + 1e-30
    weights = 1e8 / (gains * power) if wiring.nulls else np.full(len(gains), 1 / len(gains))
    weights = np.maximum(weights, 1 / (gains * power + 1e-9))  # at a low SNR too, aims count
    heard = np.linalg.pinv(channels.conj().T, rtol=1e-4) @ feeds
    aims = channels @ feeds + heard / (weights * power)[:, None]
    if wiring.nulls:
        aims *= problem.service._addressees(problem)
    size = np.abs(aims).max() + 1e-300
    roots = np.exp(1j * np.angle(aims)) * (np.sqrt(0.0025 + np.abs(aims) / size) - 0.05)
    # Only a service that looks at the weights themselves can gain from what no user hears.
    unheard = (feeds - channels.conj().T @ heard).T / size
    if structure_of(problem).depends_on_magnitudes_only or wiring.nulls:
        unheard = unheard[:0]
    parts = np.log(weights), roots.real, roots.imag, unheard.real, unheard.imag
    return np.concatenate([part.ravel() for part in parts])
