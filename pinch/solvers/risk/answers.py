"""What the service answers for many designs in each case of a sample, and the slopes of that.

*Answers* are the terms and then the constraints, as `BatchedService.answers` gives them. Arrays
have the axes (S, D, F, ...) for designs, draws and frequencies.
"""

from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import variables_at
from pinch.model.design import Design
from pinch.solvers.backends.structure import structure_of
from pinch.solvers.candidates import with_best_beamformers
from pinch.solvers.risk.designs import NUDGE, Coordinates, Designs


class Answers:
    """nominal: the design for the planned room. A beamformer that adapts follows its signals."""

    def __init__(self, coordinates: Coordinates, nominal: Design) -> None:
        self._coordinates, self._nominal, problem = coordinates, nominal, coordinates.problem
        self._problem, self._calls = problem, problem.evaluator.calls
        self._structure = structure_of(problem)
        self._by_port = problem.scenario.guides.ports.of_antennas
        self._holds = len(coordinates.variables) > len(self._calls.variables)
        is_simple = not (coordinates.adapts or self._holds or problem.backend.has_slots)
        self._by_sizes = is_simple and self._structure.depends_on_magnitudes_only
        self._nudge = float(np.clip(self._calls.conduct.rounding**0.5, NUDGE, 0.01))

    def at(self, designs: Designs, channels: ComplexArray, links: Any = None) -> FloatArray:
        """(S, D, F, answers), from channels (S, D, F, K, N).

        links: each antenna's part of them, if the service needs it.
        """
        beamformers = self._coordinates.beamformers(designs)
        if self._by_sizes:
            rows = channels.reshape(designs.size, -1, channels.shape[-1]).conj()
            sizes = np.abs(rows @ beamformers).reshape(*channels.shape[:-1], -1)
            return self._at_features(self._features(designs, sizes), sizes.shape[-2:])
        cases = channels.shape[1] * channels.shape[2]
        given = self._arguments(designs, beamformers, channels, links, cases)
        return self._calls.answers(given).reshape(*channels.shape[:3], -1)

    def with_slopes(self, designs: Designs, links: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The answers, and their slopes in the coordinates, (S, D, F, answers, size).

        links: as `Sample.links` gives them, with their slopes if the antennas move.
        """
        probes = self._coordinates.probes(designs)
        if self._by_sizes:
            return self._through_sizes(designs, probes, links)
        return self._by_differences(designs, probes, links)

    # Where only the sizes of the signals count, the service is nudged in those, which are few.

    def _through_sizes(
        self, designs: Designs, probes: Designs, links: ComplexArray
    ) -> tuple[FloatArray, FloatArray]:
        feeds = self._coordinates.beamformers(probes).conj()[..., None, :]
        weights = self._by_port(np.sqrt(probes.shares))[..., None] * feeds
        signals, changes = self._linearized(probes, links, weights)
        sizes = np.abs(signals)
        size_slopes = (changes * (signals.conj() / (sizes + 1e-300))[..., None]).real
        features = self._features(designs, sizes)
        count, scales = features.shape[-1], np.abs(features) + 1
        nudged = np.repeat(features[..., None, :], count + 1, axis=-2)
        nudged[..., np.arange(count) + 1, np.arange(count)] += self._nudge * scales
        answers = self._at_features(nudged, sizes.shape[-2:])
        slopes = (answers[..., 1:, :] - answers[..., :1, :]) / (self._nudge * scales[..., None])
        slopes, heard = _finite(slopes).swapaxes(-1, -2), sizes[0, 0, 0].size
        found = slopes[..., :heard] @ size_slopes.reshape(*sizes.shape[:3], heard, -1)
        if count > heard:  # the amplitude and the levels are the last coordinates too
            found[..., heard - count :] += slopes[..., heard:]
        return answers[..., 0, :], found

    def _features(self, designs: Designs, sizes: FloatArray) -> FloatArray:
        """The sizes (S, D, F, K, G) in a row, and then any free amplitude and the levels."""
        own = np.column_stack([designs.amplitude, designs.levels])
        own = own[:, None, None, int(self._problem.service.full_power) :]
        flat = sizes.reshape(*sizes.shape[:3], -1)
        return np.concatenate([flat, np.broadcast_to(own, (*sizes.shape[:3], own.shape[-1]))], -1)

    def _at_features(self, features: FloatArray, shape: tuple[int, ...]) -> FloatArray:
        rows, heard = features.reshape(-1, features.shape[-1]), shape[0] * shape[1]
        amplitude, levels = self._problem.scenario.power_w**0.5, rows[:, heard:]
        if not self._problem.service.full_power:
            amplitude, levels = amplitude * np.exp(levels[:, :1, None]), levels[:, 1:]
        keywords = variables_at(self._calls.variables, levels)
        given = self._structure.stand_ins(rows[:, :heard].reshape(-1, *shape), amplitude, keywords)
        return self._calls.answers(given).reshape(*features.shape[:-1], -1)

    # Any other service is asked about each probe.

    def _by_differences(
        self, designs: Designs, probes: Designs, links: ComplexArray
    ) -> tuple[FloatArray, FloatArray]:
        count, size = probes.amplitude.shape
        # Rounding would drown the smallest nudges, so a service that has it gets longer ones.
        stretch = self._nudge / NUDGE
        if stretch > 1:
            longer = (part[:, :1] + stretch * (part - part[:, :1]) for part in probes[:-1])
            probes = Designs._make([*longer, probes.served])
        each = links[0][:, None]
        if len(links) > 1:
            shifts_m = self._by_port(probes.positions - probes.positions[:, :1])
            each = each + links[1][:, None] * _by_case(shifts_m)
        amplitudes = self._by_port(np.sqrt(np.abs(probes.shares)))
        each = each * (
            amplitudes[:, :, None, None] if amplitudes.ndim == 5 else _by_case(amplitudes)
        )
        each = each.reshape(count * size, *each.shape[2:])
        flat = Designs._make(part.reshape(count * size, *part.shape[2:]) for part in probes)
        answers = self.at(flat, summed(each), each).reshape(count, size, *each.shape[1:3], -1)
        slopes = np.moveaxis(answers[:, 1:] - answers[:, :1], 1, -1)
        return answers[:, 0], _finite(slopes) / (stretch * self._coordinates.nudges)

    def _arguments(
        self,
        designs: Designs,
        beamformers: ComplexArray,
        channels: ComplexArray,
        links: Any,
        cases: int,
    ) -> Arguments:
        """With each design's cases one after the other."""
        problem, calls = self._problem, self._calls
        beamformers = beamformers if calls.streams else beamformers[..., 0]
        variables = variables_at(self._coordinates.variables, designs.levels)
        keywords = {name: variables[name] for name in calls.variables}
        if "positions" in problem.service.needs:
            keywords["positions"] = designs.positions
        planned = self._coordinates.planned_channels(designs) if self._holds else channels[:, 0, 0]
        if self._holds:
            keywords |= problem.evaluator.allocation(planned, beamformers, variables)
        each = np.repeat(np.arange(designs.size), cases)
        given = calls.pick(Arguments(planned, beamformers, keywords), each)
        keywords = dict(given.keywords)
        if "links" in problem.service.needs:
            keywords["links"] = links.reshape(-1, *links.shape[3:])
        given = Arguments(channels.reshape(-1, *channels.shape[3:]), given.beamformer, keywords)
        return self._adapted(given, designs.amplitude[each]) if self._coordinates.adapts else given

    def _adapted(self, given: Arguments, amplitudes: FloatArray) -> Arguments:
        """With a quick beamformer for each case, which stands in for the best one."""
        nominal, power_w = self._nominal.beamformer, self._problem.scenario.power_w
        beamformers = self._problem.backend.follow(self._problem, given.channels, nominal)
        if beamformers is nominal:  # there is no formula
            following = given._replace(beamformer=nominal)
            best, _ = with_best_beamformers(self._problem, self._nominal, following)
            beamformers = best.beamformer
        if not self._problem.service.full_power:
            each_w = (np.abs(beamformers) ** 2).reshape(len(beamformers), -1).sum(axis=1) + 1e-300
            each_w /= beamformers.shape[-1] if self._problem.backend.has_slots else 1
            beamformers = (beamformers.T * np.exp(amplitudes) * np.sqrt(power_w / each_w)).T
        return given._replace(beamformer=beamformers)

    def _linearized(
        self, probes: Designs, links: ComplexArray, weights: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Sums of the links under weights (S, probes, N, M, G): (S, D, F, K, G), and their slopes
        in the coordinates on a further axis.
        """
        count, size, _, _, streams = weights.shape
        nudges = np.append(1, self._coordinates.nudges)[:, None, None, None]
        changes = weights - weights[:, :1]
        changes[:, 0] = weights[:, 0]
        factors = [changes / nudges]
        if len(links) > 1:
            shifts_m = self._by_port(probes.positions - probes.positions[:, :1])
            factors.append(shifts_m[..., None] / nudges * weights[:, :1])
        columns = np.moveaxis(np.concatenate(factors, axis=2), 1, -1)
        columns = columns.reshape(count, -1, streams * size)
        rows = np.moveaxis(links, 0, -3).reshape(count, -1, columns.shape[1])
        found = (rows @ columns).reshape(*links.shape[1:5], streams, size)
        return found[..., 0], found[..., 1:]


def summed(links: ComplexArray) -> ComplexArray:
    """Over the antennas, on the last axis. NumPy's own sum is slow along so short a one."""
    return np.einsum("...m->...", links)


def _by_case(of_antennas: FloatArray) -> FloatArray:
    """From (S, probes, N, M) to (S, probes, 1, 1, 1, N, M)."""
    return of_antennas[:, :, None, None, None]


def _finite(slopes: FloatArray) -> FloatArray:
    return np.where(np.isfinite(slopes), slopes, 0)
