"""Judge and climb many designs at once, on one sample."""

from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.risk.answers import Answers, summed
from pinch.solvers.risk.designs import Coordinates, Designs, joined
from pinch.solvers.risk.merit import Merit, Slopes
from pinch.solvers.risk.sample import Sample

# Arrays of about this many numbers stay in the processor's cache.
AT_ONCE = 60_000
FIRST_DAMPING = 0.3
# The slopes' own curvature is safe, but too high near an optimum. After this many steps, BFGS
# learns the true one.
SAFE_STEPS = 5


class Climber:
    """For one problem under one risk. nominal: its design for the planned room."""

    def __init__(self, problem: Problem, nominal: Design, risk: Risk, moves_antennas: bool) -> None:
        self.problem, self.coordinates = problem, Coordinates(problem, nominal, moves_antennas)
        self.merit, self._answers = (
            Merit(self.coordinates, nominal, risk),
            Answers(self.coordinates, nominal),
        )

    def answers(self, designs: Designs, sample: Sample) -> FloatArray:
        """(S, D, F, answers)."""
        found = []
        for some in self._parts(designs, sample, self.problem.scenario.ports):
            links = self._radiated(sample.links(some.positions)[0], some.shares)
            found.append(self._answers.at(some, summed(links), links))
        return np.concatenate(found)

    def merits(self, designs: Designs, sample: Sample) -> FloatArray:
        """(S,)."""
        return self.merit.of(self.answers(designs, sample))

    def merits_of_variants(self, designs: Designs, n: int, sample: Sample) -> FloatArray:
        """Of designs whose antennas differ only on waveguide n, (S,)."""
        if self.problem.service.needs or self.problem.scenario.guides.ports.are_shared:
            return self.merits(designs, sample)
        first, own = designs.pick([0]), slice(n, n + 1)
        shared = summed(self._radiated(sample.links(first.positions)[0], first.shares))
        alone, found = sample.of_waveguide(n, self.problem.alone(n).scenario), []
        for some in self._parts(designs, sample, 1):
            links = self._radiated(alone.links(some.positions[:, own])[0], some.shares[:, own])
            channels = np.repeat(shared, some.size, axis=0)
            channels[..., own] = summed(links)
            found.append(self.merit.of(self._answers.at(some, channels)))
        return np.concatenate(found)

    def climbed(self, designs: Designs, sample: Sample, steps: int) -> tuple[Designs, FloatArray]:
        """After that many steps of a damped quasi-Newton method, with their merits."""
        if not self.coordinates.size:
            return designs, self.merits(designs, sample)
        parts = self._parts(designs, sample, self.problem.scenario.ports)
        found = [self._climb(some, sample, steps) for some in parts]
        return joined(one[0] for one in found), np.hstack([one[1] for one in found])

    def _climb(self, designs: Designs, sample: Sample, steps: int) -> tuple[Designs, FloatArray]:
        """Each design keeps a step only if it gains, and has a damping of its own."""
        now, designs = self._slopes(designs, sample), designs.pick(np.arange(designs.size))
        damping = np.full(designs.size, FIRST_DAMPING)
        for taken in range(steps):
            step = _newton_step(now, damping, *self.coordinates.limits(designs))
            tried = self.coordinates.moved(designs, step)
            then = self._slopes(tried, sample)
            if taken >= SAFE_STEPS:
                then = then._replace(curvature=_bfgs(now, then, step))
            gains = then.merit > now.merit
            for kept, new in zip((*designs, *now), (*tried, *then), strict=True):
                kept[gains] = new[gains]
            damping = np.clip(damping * np.where(gains, 0.4, 8), 1e-6, 1e12)
        return designs, now.merit

    def _slopes(self, designs: Designs, sample: Sample) -> Slopes:
        links = sample.links(designs.positions, self.coordinates.moves_antennas)
        return self.merit.with_slopes(*self._answers.with_slopes(designs, links))

    def _radiated(self, links: ComplexArray, shares: FloatArray) -> ComplexArray:
        """Links (S, D, F, K, N, M) for shares (S, N, M), or (S, K, N, M) in turns."""
        shares = self.problem.scenario.guides.ports.of_antennas(shares)
        by_user = shares if shares.ndim == 4 else shares[:, None]
        return links * np.sqrt(by_user)[:, None, None]

    def _parts(self, designs: Designs, sample: Sample, guides: int) -> Iterator[Designs]:
        scenario = self.problem.scenario
        links = len(self.problem.users) * guides * scenario.antennas * scenario.path_count
        step = max(AT_ONCE // (links * sample.per_metre.size), 1)
        return (designs.pick(slice(i, i + step)) for i in range(0, designs.size, step))


def _newton_step(at: Slopes, damping: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Within the limits. A coordinate that is pushed against its limit stays out of it."""
    is_free = np.where(at.gradient > 0, high, -low) > 1e-9
    metric = np.nan_to_num(at.curvature) * is_free[:, None] * is_free[..., None]
    diagonal = np.einsum("sii->si", metric)
    diagonal += damping[:, None] + 1e-12 * diagonal
    step = np.linalg.solve(metric, (at.gradient * is_free)[..., None])[..., 0]
    return np.clip(np.nan_to_num(step), low, high)


def _bfgs(before: Slopes, after: Slopes, step: FloatArray) -> FloatArray:
    """The curvature after these steps, with Powell's damping to keep it positive."""
    expected, seen = (before.curvature @ step[..., None])[..., 0], before.gradient - after.gradient
    expected_bend, seen_bend = ((step * one).sum(axis=1) + 1e-300 for one in (expected, seen))
    is_flat = seen_bend < 0.2 * expected_bend
    trust = np.where(is_flat, 0.8 * expected_bend / (expected_bend - seen_bend), 1)[:, None]
    seen = trust * seen + (1 - trust) * expected

    def outer(change: FloatArray) -> FloatArray:
        bend = (step * change).sum(axis=1) + 1e-300
        return change[:, None] * change[..., None] / bend[:, None, None]

    return before.curvature + outer(seen) - outer(expected)
