"""A sample of drawn rooms and frequencies, and the links of many designs in it."""

from dataclasses import dataclass

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.channel import Paths, antenna_paths
from pinch.model.rooms import Rooms
from pinch.model.scenario import SPEED_OF_LIGHT, Scenario
from pinch.model.waveguide import guided_loss
from pinch.problem import Problem
from pinch.randomness import Stratified

NUDGE_M = 1e-6
# Over a band, each draw of the disturbances has this many frequencies.
FREQUENCIES_PER_DRAW = 6


@dataclass(frozen=True, eq=False)
class Sample:
    """D draws, each at F frequencies. per_metre: the cycles in a metre at each, (D, F)."""

    rooms: list[Rooms]
    per_metre: FloatArray

    @classmethod
    def drawn(cls, problem: Problem, cases: int, rng: np.random.Generator) -> "Sample":
        """With about that many pairs of a draw and a frequency."""
        scenario, draws, frequencies = problem.scenario, cases, 1
        if scenario.bandwidth_hz and scenario.is_disturbed:
            draws, frequencies = max(cases // 2, 1), FREQUENCIES_PER_DRAW
        elif scenario.bandwidth_hz:
            draws, frequencies = 1, cases
        offsets = Stratified(rng).random((frequencies, draws)).T - 0.5
        per_metre = (scenario.carrier_hz + scenario.bandwidth_hz * offsets) / SPEED_OF_LIGHT
        disturbances = problem.disturbances(rng, is_stratified=True)
        return cls(disturbances.rooms(draws), per_metre)

    def of_waveguide(self, n: int, alone: Scenario) -> "Sample":
        """The same for waveguide n, which is the only one of the scenario `alone`."""
        return Sample([rooms.of_waveguide(n, alone) for rooms in self.rooms], self.per_metre)

    def links(self, positions: FloatArray, with_slopes: bool = False) -> ComplexArray:
        """Of antennas (S, N, M), or (S, K, N, M) in turns, that have the share 1.

        The result is h / sigma with the guided loss, (1, S, D, F, K, N, M). With slopes it has a
        second entry on its first axis, their derivatives in the antennas' positions.
        """
        found, first = [], 0
        for rooms in self.rooms:
            per_metre = self.per_metre[first : first + len(rooms)]
            found.append(_links(rooms, per_metre, positions, with_slopes))
            first += len(rooms)
        return found[0] if len(found) == 1 else np.concatenate(found, axis=2)


def _links(
    rooms: Rooms, per_metre: FloatArray, positions: FloatArray, with_slopes: bool
) -> ComplexArray:
    landed = rooms.landed(positions[:, None], in_turns=positions.ndim == 4)
    per_metre = per_metre[:, :, None, None, None, None]
    amplitude, length_m = _paths(rooms, landed)
    cycles = length_m * per_metre
    # Whole cycles go first, so that single precision, which is many times faster, will do.
    angles = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(-2 * np.pi)
    phasors = np.empty(angles.shape, complex)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    each = np.empty((1 + with_slopes, *angles.shape), complex)
    np.multiply(phasors, amplitude, out=each[0])
    if with_slopes:
        further = _paths(rooms, landed + NUDGE_M)
        turn = (further.length_m - length_m) * (per_metre * (-2 * np.pi / NUDGE_M))
        each[1] = each[0] * (1j * turn) + phasors * ((further.amplitude - amplitude) / NUDGE_M)
    links = each[..., 0] if each.shape[-1] == 1 else each.sum(axis=-1)
    return links if (factors := rooms.factors()) is None else links * factors[:, None]


def _paths(rooms: Rooms, landed: FloatArray) -> Paths:
    """Over the noise and with the guided loss, (S, D, 1, K, N, M, P)."""
    scenario = rooms.scenario
    kept = scenario.guides.ports.of_antennas(np.sqrt(guided_loss(scenario, landed)))
    if landed.ndim == 5:
        in_turns = antenna_paths(scenario, rooms.seen.one_by_one(), landed)
        paths = Paths(*(part[..., 0, :, :, :] for part in in_turns))
    else:
        paths, kept = antenna_paths(scenario, rooms.seen, landed), kept[..., None, :, :]
    paths = paths.scaled(kept / np.sqrt(scenario.noise_w)[:, None, None])
    return Paths(*(part[:, :, None] for part in paths))
