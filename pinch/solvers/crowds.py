"""Judge many layouts on many placements of the users, each with a quick beamformer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.rooms import Rooms
from pinch.model.scenario import SPEED_OF_LIGHT
from pinch.model.sight import NUMBERS_AT_ONCE, sight
from pinch.problem import Problem
from pinch.services.adapters import innermost
from pinch.services.subclasses import is_built_in
from pinch.slots import SlottedProblem
from pinch.solvers import moves, starts
from pinch.solvers.base import Run
from pinch.solvers.installation import Layouts
from pinch.solvers.merits import merits_of, rough_ranks
from pinch.solvers.risk.sample import Sample
from pinch.solvers.time.together import tuned_together

FEWEST_PLACEMENTS = 12


class Crowds:
    """problems: one for each placement.

    is_at_risk: each placement comes with a draw of the disturbances, and a frequency of the band.
    """

    def __init__(
        self, problems: Sequence[Problem], is_at_risk: bool, rng: np.random.Generator
    ) -> None:
        self.scenario, self._problems, self._rng = problems[0].scenario, problems, rng
        self._is_at_risk = is_at_risk and bool(
            self.scenario.is_disturbed or self.scenario.bandwidth_hz
        )
        self._kinds, self._likes = (
            [_kind(i, one) for i, one in enumerate(problems)],
            dict[Any, Design](),
        )
        self._drawn: dict[int, list[Rooms]] = {}

    def judge(self, layouts: Layouts, part: float) -> FloatArray:
        """Each layout's mean merit, on this part of the placements."""
        count = max(round(part * len(self._problems)), FEWEST_PLACEMENTS)
        alike: dict[Any, list[int]] = {}
        for i in self._rng.permutation(len(self._problems))[:count].tolist():
            alike.setdefault(self._kinds[i], []).append(i)
        ranks = []
        for own in alike.values():
            links = layouts.positions.size * len(self._problems[own[0]].users)
            step = max(NUMBERS_AT_ONCE // (links * self.scenario.path_count), 1)
            ranks += [self._ranks(layouts, own[i : i + step]) for i in range(0, len(own), step)]
        return merits_of(self._problems[0].service, np.hstack(ranks)).mean(axis=1)

    def _ranks(self, layouts: Layouts, own: list[int]) -> FloatArray:
        """In these placements of one kind, (layouts, placements)."""
        problem, like = self._problems[own[0]], self._like(own[0])
        links, planned = self._links(layouts, own)
        known = {"links": links, "positions": np.repeat(layouts.positions, len(own), axis=0)}
        if problem.service.moves_between_users:
            known["positions"] = np.repeat(known["positions"][:, None], len(problem.users), axis=1)
        if isinstance(problem, SlottedProblem):
            known["positions"] = np.repeat(known["positions"][:, None], problem.slots, axis=1)
        keywords = problem.evaluator.keywords(like.variables)
        keywords |= {name: known[name] for name in problem.service.needs}
        if isinstance(problem, SlottedProblem):
            ranks = _ranks_over_slots(problem, like, links.sum(axis=-1), planned, keywords)
        else:
            ranks = rough_ranks(problem, like, links.sum(axis=-1), keywords, planned)
        return ranks.reshape(-1, len(own))

    def _links(self, layouts: Layouts, own: list[int]) -> tuple[ComplexArray, ComplexArray]:
        """The true links, (layouts x placements, [T,] K, N, M), and the channels to aim at."""
        scenario, slots = self._problems[own[0]].scenario, [_slots(self._problems[i]) for i in own]
        users_m = np.array([scenario.with_heights(one.users) for each in slots for one in each])
        at_carrier = np.full((len(users_m), 1), 1 / scenario.wavelength_m)
        amplitudes = np.sqrt(scenario.guides.ports.of_antennas(layouts.shares))[:, None, None]

        def radiated(sample: Sample) -> ComplexArray:
            links = sample.links(layouts.positions)[0, :, :, 0] * amplitudes
            shape = links.shape[2:]
            return links.reshape(-1, *[len(slots[0])] * bool(self._problems[own[0]].slots), *shape)

        links = planned = radiated(Sample([Rooms(scenario, sight(scenario, users_m))], at_carrier))
        if self._is_at_risk:
            offsets = scenario.bandwidth_hz * (self._rng.random(at_carrier.shape) - 0.5)
            rooms = [room for i in own for room in self._rooms(i)]
            links = radiated(Sample(rooms, at_carrier + offsets / SPEED_OF_LIGHT))
        return links, (links if scenario.adaptive_beamformer else planned).sum(axis=-1)

    def _rooms(self, i: int) -> list[Rooms]:
        """Placement i's draw, in each of its slots."""
        if i not in self._drawn:
            seed = int(self._rng.integers(2**63))
            self._drawn[i] = [
                one.disturbances(seed).rooms(1)[0] for one in _slots(self._problems[i])
            ]
        return self._drawn[i]

    def _like(self, i: int) -> Design:
        """A design whose beamformer and variables suit placements of that kind."""
        if (kind := self._kinds[i]) not in self._likes:
            problem = self._problems[i].narrowband
            design = problem.design(starts.valid_layout(problem.scenario, _spread(problem)))
            if isinstance(problem, SlottedProblem):
                design = tuned_together(problem, design, self._rng)
            elif problem.fixed_beamformer is None:
                design = problem.backend.best_for_antennas(problem, design, Run(self._rng), 0)
            self._likes[kind] = design
        return self._likes[kind]


def _kind(i: int, problem: Problem) -> Any:
    """Placements of one kind share a call of the service. Pinch's own see only the channels."""
    if is_built_in(type(innermost(problem.service))):
        return len(problem.users), problem.roles, repr(problem.service)
    return i


def _slots(problem: Problem) -> list[Problem]:
    return problem.each_slot if isinstance(problem, SlottedProblem) else [problem]


def _spread(problem: Problem) -> FloatArray:
    guides, antennas = problem.scenario.guides, problem.scenario.antennas
    return np.linspace(guides.start_m, guides.end_m, 2 * antennas + 1, axis=1)[:, 1::2]


def _ranks_over_slots(
    problem: SlottedProblem,
    like: Design,
    channels: ComplexArray,
    planned: ComplexArray,
    keywords: Any,
) -> FloatArray:
    """`rough_ranks` for channels (count, T, K, N). Each slot's signals keep their proportions."""
    beams = np.repeat(like.beamformer[None], len(channels), axis=0)
    with np.errstate(all="ignore"):
        for t, slot in enumerate(problem.each_slot if moves.can_keep_signals(problem) else ()):
            own = like.in_slot(t)
            signals = np.abs(
                slot.channels(own).conj() @ own.beamformer.reshape(len(own.beamformer), -1)
            )
            beams[:, t] = moves.keeping_signals(slot, planned[:, t], own.beamformer, signals)
        return np.asarray(problem.evaluator.at(Arguments(channels, beams, keywords)).rank)
