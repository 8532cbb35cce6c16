"""Judge many placements of the antennas at once, by the true objective.

Nothing here uses a slope or assumes a form of the objective. The links of all places on offer are
computed once, and a *choice* is a row of indices into them.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.geometry import ROUNDING
from pinch.model.waveguide import ratios_of, shares_of, split_shares
from pinch.problem import Problem
from pinch.solvers import moves

# For each waveguide that changes, the places of its antennas in each choice: (count, M).
Choices = Mapping[int, IntArray]
# The best power is sought among this many levels, then as many between the best one's neighbours.
POWER_LEVELS, POWER_ZOOMS, POWER_RANGE_DB = 9, 7, 100.0
LARGEST = np.finfo(float).max


class Row(NamedTuple):
    """One waveguide in many choices, ascending in x: (count, M), and bare links
    (count, M, K, its ports).
    """

    positions: FloatArray
    ratios: FloatArray
    links: ComplexArray


class Merits(NamedTuple):
    """Of each choice, (count,).

    rank: as `Problem.value`. slack: how well its worst constraint holds, in typical sizes.
    """

    rank: FloatArray
    slack: FloatArray


class Places:
    """The places on offer along each waveguide, in metres, with their links.

    Index P + m, after a waveguide's P places, stands for where antenna m of a design is now.
    """

    def __init__(self, problem: Problem, places_m: list[FloatArray]) -> None:
        self.problem, self.places_m = problem, places_m
        self._alone = [problem.alone(n).scenario for n in range(len(places_m))]
        self._ports = list(map(problem.scenario.guides.ports.of_waveguide, range(len(places_m))))
        room_for_own = [(0, problem.scenario.antennas), (0, 0), (0, 0)]
        self._links = [
            np.pad(moves.bare_links_along(problem, n, row), room_for_own)
            for n, row in enumerate(places_m)
        ]

    def staying(self, n: int, count: int) -> IntArray:
        """That many choices, (count, M), that leave waveguide n as it is."""
        own = len(self.places_m[n]) + np.arange(self.problem.scenario.antennas)
        return np.tile(own, (count, 1))

    def merits(self, design: Design, choices: Choices) -> Merits:
        """With the design's shares and variables, and the best of its following beamformers.

        A choice that breaks the least spacing ranks last.
        """
        problem, count = self.problem, len(next(iter(choices.values())))
        step, found = moves.batch_size(problem, problem.scenario.antennas), []
        for first in range(0, count, step):
            some = {n: indices[first : first + step] for n, indices in choices.items()}
            rows = self._rows(design, some)
            merits = with_best_beamformers(problem, design, self._arguments(design, rows))[1]
            gaps = [np.diff(row.positions).min(axis=1, initial=np.inf) for row in rows.values()]
            is_clear = np.min(gaps, axis=0) >= problem.scenario.spacing_m * (1 - ROUNDING)
            found.append([np.where(is_clear, part, -np.inf) for part in merits])
        return Merits(*np.concatenate(found, axis=1))

    def designs(
        self, design: Design, choices: Choices, kept: IntArray, count: int | None = None
    ) -> list[Design]:
        """The `kept` choices as designs, each at its best power: the `count` best, in order."""
        problem = self.problem
        rows = self._rows(design, {n: indices[kept] for n, indices in choices.items()})
        given = with_best_beamformers(problem, design, self._arguments(design, rows))[0]
        if not problem.service.full_power:
            given = at_best_power(problem, given)
        positions, ratios = _antennas(design, rows)
        with np.errstate(all="ignore"):
            ranks = np.nan_to_num(problem.evaluator.at(given).rank, nan=-np.inf)
        return [
            Design(positions[i], ratios[i], given.beamformer[i], design.variables)
            for i in np.argsort(-ranks, kind="stable")[:count]
        ]

    def _rows(self, design: Design, choices: Choices) -> dict[int, Row]:
        scenario, rows = self.problem.scenario, {}
        own_links = self.problem.ensemble(design).bare_links
        own_shares = shares_of(scenario, design.positions, design.power_ratios)
        for n, indices in choices.items():
            self._links[n][-scenario.antennas :] = np.moveaxis(own_links[:, self._ports[n]], 2, 0)
            offered_m = np.append(self.places_m[n], design.positions[n])
            order = offered_m[indices].argsort(axis=1)
            indices = np.take_along_axis(indices, order, axis=1)
            positions, shares = offered_m[indices][:, None], own_shares[n][order][:, None]
            if scenario.power_split != "free":
                shares = split_shares(self._alone[n], positions, shares)
            ratios = ratios_of(self._alone[n], positions, shares)
            rows[n] = Row(positions[:, 0], ratios[:, 0], self._links[n][indices])
        return rows

    def _arguments(self, design: Design, rows: dict[int, Row]) -> Arguments:
        problem, now = self.problem, self.problem.ensemble(design)
        count = len(next(iter(rows.values())).positions)
        if problem.service.needs:
            links = np.tile(now.bare_links, (count, 1, 1, 1))
            for n, row in rows.items():
                links[:, :, self._ports[n]] = np.moveaxis(row.links, 1, 3)
            antennas = Ensemble(problem.scenario, *_antennas(design, rows), links)
            keywords = problem.evaluator.keywords(design.variables, antennas)
            return Arguments(antennas.channels, design.beamformer, keywords)
        channels, noise = np.tile(now.channels, (count, 1, 1)), np.sqrt(problem.scenario.noise_w)
        for n, row in rows.items():
            summed = np.einsum("cm,cmkp->ckp", np.sqrt(row.ratios) + 0j, row.links)
            channels[..., self._ports[n]] = summed / noise[:, None]
        return Arguments(channels, design.beamformer, problem.evaluator.keywords(design.variables))


def shortlist(merits: Merits, count: int, stretches: int = 0) -> IntArray:
    """The indices of about that many of the best choices.

    Where the power is free, a choice with slack in its constraints pays off only once the power is
    lowered, so half go by their slack.
    stretches: if given, the choices are in order along a line, and each stretch offers only one.
    """
    found = []
    for merit in merits if np.ptp(np.nan_to_num(merits.slack, neginf=0)) else merits[:1]:
        offered = np.arange(len(merit))
        if 0 < stretches < len(merit):
            offered = np.array([s[merit[s].argmax()] for s in np.array_split(offered, stretches)])
        best = offered[np.argsort(-merit[offered], kind="stable")[:count]]
        found.append(best[merits.slack[best] > -np.inf])
    in_turn = [i for turn in zip(*found, strict=False) for i in turn]
    return np.array(list(dict.fromkeys(in_turn))[: max(count, 2)], int)


def at_best_power(problem: Problem, given: Arguments, zooms: int = POWER_ZOOMS) -> Arguments:
    """Each design's beamformer, of which each has its own, scaled to its best power up to P."""
    count, calls = len(given.channels), problem.evaluator.calls
    trailing = (1,) * (given.beamformer.ndim - 1)
    powers_w = (np.abs(given.beamformer) ** 2).reshape(count, -1).sum(axis=1) + 1e-300
    highest_db = 10 * np.log10(problem.scenario.power_w / powers_w)[:, None]
    each = calls.pick(given, np.repeat(np.arange(count), POWER_LEVELS))
    best_db, reach_db = np.zeros((count, 1)), POWER_RANGE_DB
    for _ in range(zooms):
        levels_db = np.minimum(best_db + reach_db * np.linspace(-1, 1, POWER_LEVELS), highest_db)
        scaled = each.beamformer * 10 ** (levels_db.reshape(-1, *trailing) / 20)
        ranks = _merits(problem, each._replace(beamformer=scaled)).rank.reshape(count, -1)
        best_db = np.take_along_axis(levels_db, ranks.argmax(axis=1)[:, None], axis=1)
        reach_db /= POWER_LEVELS // 2
    return given._replace(beamformer=given.beamformer * 10 ** (best_db.reshape(-1, *trailing) / 20))


def _antennas(design: Design, rows: dict[int, Row]) -> tuple[FloatArray, FloatArray]:
    """The positions and the ratios of all waveguides, (count, N, M)."""
    count = len(next(iter(rows.values())).positions)
    positions, ratios = (np.tile(a, (count, 1, 1)) for a in (design.positions, design.power_ratios))
    for n, row in rows.items():
        positions[:, n], ratios[:, n] = row.positions, row.ratios
    return positions, ratios


def with_best_beamformers(
    problem: Problem, design: Design, given: Arguments
) -> tuple[Arguments, Merits]:
    """For each of the channels, the best of the quick beamformers that follow the design's."""
    shape = len(given.channels), *given.beamformer.shape
    first, *others = _followers(problem, design, given.channels)
    best, merits = np.broadcast_to(first, shape), _merits(problem, given._replace(beamformer=first))
    for other in others:
        theirs = _merits(problem, given._replace(beamformer=other))
        is_better = (theirs.rank > merits.rank) | (
            np.isclose(theirs.rank, merits.rank, rtol=1e-12) & (theirs.slack > merits.slack)
        )
        best = np.where(is_better.reshape(-1, *[1] * (len(shape) - 1)), other, best)
        merits = Merits(*np.where(is_better, theirs, merits))
    return given._replace(beamformer=best), merits


def _followers(problem: Problem, design: Design, channels: ComplexArray) -> list[ComplexArray]:
    """The backend's own; and one that keeps the signals' sizes, and so any nulls."""
    by_backend = problem.backend.follow(problem, channels, design.beamformer)
    columns = design.beamformer.reshape(len(design.beamformer), -1)
    is_of_use = columns.shape[1] > 1 or problem.backend.sees_only_signals(problem)
    if not (is_of_use and moves.can_keep_signals(problem)):
        return [by_backend]
    signals = np.abs(problem.channels(design).conj() @ columns)
    return [by_backend, moves.keeping_signals(problem, channels, design.beamformer, signals)]


def _merits(problem: Problem, given: Arguments) -> Merits:
    evaluator = problem.evaluator
    with np.errstate(all="ignore"):
        value, constraints = evaluator.calls.value(given), evaluator.calls.constraints(given)
        rank = evaluator.judged(value, constraints).rank
        has_any = constraints.shape[1] > 0
        slack = (constraints / evaluator.constraint_scales).min(axis=1) if has_any else 0 * value
    # As fmax passes over NaN, that ranks last too.
    return Merits(*(np.minimum(np.fmax(one, -LARGEST), LARGEST) for one in (rank, slack)))
