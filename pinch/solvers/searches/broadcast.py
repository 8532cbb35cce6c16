"""Broadcast's blocks."""

import math

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.model.design import Design
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.solvers import starts
from pinch.solvers.base import Run, Step
from pinch.solvers.searches import restarts
from pinch.solvers.searches.base import Effort, Search
from pinch.solvers.searches.scans import Scan, usual_scan

# A round among sites is cheaper, and has no smooth step to mend a near miss.
ROUNDS, ROUNDS_AT_SITES = 18, 72
OWN_LINKS = np.zeros((0, 0, 0), complex)


class BroadcastSearch(Search):
    def start(self, problem: Problem, rng: np.random.Generator) -> Design:
        """At the peak of the bound's envelope, spaced so that phases agree at the weakest user."""
        compiled, bound = load("broadcast"), problem.bound
        model = compiled.model_of(problem)
        return starts.near(
            problem, compiled.aligned_positions(model, bound.weights, bound.envelope)
        )

    def beamformer(self, problem: Problem, design: Design, run: Run, tries: int) -> Design:
        """The beamformer alone is already NP-hard, so it is also tried from random starts."""
        tries *= problem.scenario.waveguides > 1
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        state = compiled.state_of(problem, model, design)
        compiled.tune(
            model, state[None], _multipliers(problem, run), compiled.FEED, tries, OWN_LINKS, run.rng
        )
        return compiled.design_of(problem, model, state)

    def power(self, problem: Problem, design: Design, run: Run) -> Design:
        # With w held, each waveguide has its own budget: the kernels' fixed-beamformer case.
        compiled = load("broadcast")
        model = compiled.model_of(problem)
        model = model._replace(guides=model.guides.copy(), feed_is_free=False)
        model.guides["fixed_feed"] = design.beamformer.conj() / problem.scenario.power_w**0.5
        state, multipliers = compiled.state_of(problem, model, design), _multipliers(problem, run)
        compiled.tune(model, state[None], multipliers, compiled.AMPLITUDES, 0, OWN_LINKS, run.rng)
        tuned = compiled.design_of(problem, model, state)
        return Design(design.positions, tuned.power_ratios, design.beamformer)

    def positions(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        scan = usual_scan(problem, run.steps[-1].min_snr, self.goal(problem, effort), effort.effort)
        rounds = ROUNDS_AT_SITES if problem.scenario.has_sites else ROUNDS
        return _scanned(problem, design, scan, run, effort.effort * rounds)

    def restarted(self, problem: Problem, design: Design, run: Run, effort: Effort) -> Design:
        value, tried = run.trace[-1], 0
        while tried < min(effort.restarts, restarts.due(problem, value)):
            run.memory.pop("multipliers", None)
            start, scan = restarts.restart(problem, design, value, tried, effort.effort, run.rng)
            found = _scanned(problem, start, scan, run, effort.effort * ROUNDS)
            if (reached := problem.value(found)) > value:
                design, value = found, reached
            run.steps.append(Step(len(run.trace), "restart", value))
            run.trace[-1], tried = value, tried + 1
        return design

    def is_far(self, problem: Problem, value: float) -> bool:
        return restarts.due(problem, value) > 0

    def goal(self, problem: Problem, effort: Effort) -> float:
        highest = problem.bound.envelope_snr if problem.bound.value else 0.0
        return float(highest * 10 ** (-effort.stop_gap_db / 10))

    def grid_step(
        self, problem: Problem, design: Design, n: int, m: int, grid: FloatArray, run: Run
    ) -> Design:
        scenario, compiled = problem.scenario, load("broadcast")
        if not scenario.is_line_of_sight:
            return super().grid_step(problem, design, n, m, grid, run)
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
            compiled.model_of(problem), n, grid, neighbours, own, others
        )
        if best < 0:
            return design
        positions = design.positions.copy()
        positions[n] = np.sort(np.append(neighbours, best))
        return problem.design(positions, beamformer=design.beamformer)


def _scanned(problem: Problem, design: Design, scan: Scan, run: Run, rounds: float) -> Design:
    if not problem.bound.value:
        return design
    compiled = load("broadcast")
    model = compiled.model_of(problem)
    state = compiled.state_of(problem, model, design)
    where = scan.envelope, compiled.Window(scan.depth, scan.breadth, scan.chunks), scan.strays
    enough = math.log(scan.goal / model.snr_scale)
    compiled.search(
        model, state, _multipliers(problem, run), *where, math.ceil(rounds), enough, run.rng
    )
    return compiled.design_of(problem, model, state)


def _multipliers(problem: Problem, run: Run) -> FloatArray:
    """The users' Lagrange multipliers, which each block takes over from the last."""
    if "multipliers" not in run.memory:
        run.memory["multipliers"] = 0.7 * problem.bound.weights + 0.3 / len(problem.users)
    return run.memory["multipliers"]
