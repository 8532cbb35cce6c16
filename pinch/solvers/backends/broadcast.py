"""The backend of plain broadcast, which has a kernel of its own.

A state holds the positions, the antennas' amplitudes and each waveguide's complex feed. The kernel
raises a soft minimum of the users' log SNRs, which a method of multipliers sharpens.
"""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.backends.base import Backend
from pinch.solvers.backends.broadcast_restarts import restart, restarts_due
from pinch.solvers.backends.scan_windows import Scan, usual_scan
from pinch.solvers.base import Run
from pinch.solvers.last_steps.enumeration import EVERY_CHOICE
from pinch.solvers.search import Effort, LastStep, Search, notes_of

# A round among sites is cheaper, and has no smooth step to mend a near miss.
ROUNDS, ROUNDS_AT_SITES = 18, 72
ADAPTING_RESTARTS, ROUGH_RESTARTS = 3, 1
OWN_LINKS = np.zeros((0, 0, 0), complex)


class BroadcastBackend(Backend):
    """Its values are min SNRs, linear."""

    name, knows_ports = "broadcast", False

    def adapt(self, problem: Problem, given: Arguments, rng: np.random.Generator) -> ComplexArray:
        return self._tuned(problem, given, ADAPTING_RESTARTS + min(len(problem.users), 32), rng)

    def rough(self, problem: Problem, like: Design, channels: ComplexArray) -> ComplexArray:
        if problem.fixed_beamformer is not None:
            return like.beamformer
        given = Arguments(channels, like.beamformer, {})
        return self._tuned(problem, given, ROUGH_RESTARTS, np.random.default_rng(0))

    def _tuned(
        self, problem: Problem, given: Arguments, restarts: int, rng: np.random.Generator
    ) -> ComplexArray:
        """The best beamformer for each of the channels, from the given one and random ones."""
        channels, amplitude = np.ascontiguousarray(given.channels), problem.scenario.power_w**0.5
        count, users, guides = channels.shape
        if problem.wiring.selects or guides == 1:
            best = np.abs(channels).min(axis=1).argmax(axis=1)
            return amplitude * np.eye(guides, dtype=complex)[best]
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        # One antenna stands in for each waveguide, as the channels are given.
        model = model._replace(
            antennas=1, gain=np.ones(users), shadows=model.shadows[..., :0].copy()
        )
        feeds = given.beamformer.conj() / amplitude + 1e-3
        states = np.tile(np.concatenate([np.ones(2 * guides), feeds.real, feeds.imag]), (count, 1))
        free = compiled.FEED | compiled.LINKS_GIVEN
        compiled.tune(model, states, np.full(users, 1 / users), free, restarts, channels, rng)
        real, imaginary = states[:, -2 * guides : -guides], states[:, -guides:]
        return problem.wiring.nearest(amplitude * (real - 1j * imaginary))

    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """At the peak of the bound's envelope, spaced so that phases agree at the weakest user."""
        compiled, bound = load("broadcast"), problem.bound
        model = compiled.model_of(problem)
        return starts.near(
            problem, compiled.aligned_positions(model, bound.weights, bound.envelope)
        )

    def improve_beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        """The beamformer alone is already NP-hard, so it is also tried from random starts."""
        tries *= problem.scenario.waveguides > 1
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        state = compiled.state_of(problem, model, design)
        compiled.tune(
            model, state[None], _multipliers(problem, run), compiled.FEED, tries, OWN_LINKS, run.rng
        )
        return compiled.design_of(problem, model, state)

    def improve_power(self, problem: Problem, design: Design, run: Run) -> Design:
        # With w held, each waveguide has its own budget: the kernels' fixed-beamformer case.
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        model = model._replace(guides=model.guides.copy(), feed_is_free=False)
        model.guides["fixed_feed"] = design.beamformer.conj() / problem.scenario.power_w**0.5
        state, multipliers = compiled.state_of(problem, model, design), _multipliers(problem, run)
        compiled.tune(model, state[None], multipliers, compiled.AMPLITUDES, 0, OWN_LINKS, run.rng)
        tuned = compiled.design_of(problem, model, state)
        return Design(design.positions, tuned.power_ratios, design.beamformer)

    def improve_positions(
        self, problem: Problem, design: Design, run: Run, effort: Effort
    ) -> Design:
        goal = self.goal(problem, effort.stop_gap_db)
        scan = usual_scan(problem, run.steps[-1].value, goal, effort.effort)
        rounds = ROUNDS_AT_SITES if problem.scenario.has_sites else ROUNDS
        return _scan_and_climb(problem, design, scan, run, effort.effort * rounds)

    def goal(self, problem: Problem, gap_db: float) -> float:
        highest = problem.bound.envelope_snr if problem.bound.value else 0.0
        return float(highest * 10 ** (-gap_db / 10))

    def is_far(self, problem: Problem, value: float) -> bool:
        return restarts_due(problem, value) > 0

    def last_steps(self) -> list[LastStep]:
        return [EVERY_CHOICE, LastStep("restart", _fresh_starts)]

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid_m: FloatArray, run: Run
    ) -> Design:
        scenario, compiled = problem.scenario, load("broadcast")
        if not scenario.is_line_of_sight:
            return super().grid_step(problem, design, n, m, grid_m, run)
        stays = np.arange(scenario.antennas) != m
        neighbours = design.positions[n, stays]
        channels = problem.links(design.positions)
        channels *= 4 * np.pi / scenario.wavelength_m
        signals = (channels * np.sqrt(design.power_ratios)).sum(axis=2) * design.beamformer.conj()
        others = np.delete(signals, n, axis=1).sum(axis=1) / design.beamformer[n].conj()
        loss = (
            1
            if scenario.power_split == "equal"
            else guided_loss(scenario, design.positions)[n, stays] ** 0.5
        )
        own = (channels[:, n, stays] * loss).sum(axis=1)
        best = compiled.best_grid_point(
            compiled.model_of(problem), n, grid_m, neighbours, own, others
        )
        if best < 0:
            return design
        positions = design.positions.copy()
        positions[n] = np.sort(np.append(neighbours, best))
        return problem.design(positions, beamformer=design.beamformer)


def _fresh_starts(search: Search) -> Iterator[Design]:
    """For as long as the design is so far from the bound that the envelope may have misled."""
    problem, run, effort, tried = search.problem, search.run, search.effort, 0
    while tried < min(effort.restarts, restarts_due(problem, search.value)):
        notes_of(run).multipliers = None
        start, scan = restart(problem, search.design, search.value, tried, effort.effort, run.rng)
        yield _scan_and_climb(problem, start, scan, run, effort.effort * ROUNDS)
        tried += 1


def _scan_and_climb(
    problem: Problem, design: Design, scan: Scan, run: Run, rounds: float
) -> Design:
    """The kernel's search over all variables, from this design."""
    if not problem.bound.value:
        return design
    compiled = load("broadcast")
    model = compiled.model_of(problem)
    state = compiled.state_of(problem, model, design)
    where = (
        scan.envelope,
        compiled.Window(scan.depth, scan.breadth, scan.chunks),
        scan.random_places,
    )
    enough = math.log(scan.goal / model.snr_scale)
    compiled.search(
        model, state, _multipliers(problem, run), *where, math.ceil(rounds), enough, run.rng
    )
    return compiled.design_of(problem, model, state)


def _multipliers(problem: Problem, run: Run) -> FloatArray:
    """The users' Lagrange multipliers, which each block takes over from the last."""
    notes = notes_of(run)
    if notes.multipliers is None:
        notes.multipliers = 0.7 * problem.bound.weights + 0.3 / len(problem.users)
    return notes.multipliers
