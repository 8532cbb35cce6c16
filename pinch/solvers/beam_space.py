"""The beamformers that a scheme allows near a given one, as points for a smooth climb."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.model.design import Design
from pinch.problem import Problem
from pinch.solvers.smooth import SmoothProblem, local_optimum

# Beyond this many real coordinates, only each stream's power is free.
MOST_COORDINATES = 400
LOWEST_LOG_AMPLITUDE = -40.0


class BeamSpace:
    """Each stream's beam is a combination of its own basis, and all are then scaled to one power.

    A point holds the combinations' real and imaginary parts, and last ln(|W| / sqrt(P)). Phase
    shifters and switches stay as they are. `start` is the point of the given beamformer.
    """

    def __init__(
        self,
        problem: Problem,
        beamformer: ComplexArray,
        carrier: ComplexArray,
        sample: ComplexArray,
    ) -> None:
        """carrier: the channels (K, N) on which nulls hold. sample: those to serve, (F, K, N)."""
        self._shape, self._amplitude = beamformer.shape, problem.scenario.power_w**0.5
        columns = beamformer.reshape(len(beamformer), -1)
        length = float(np.linalg.norm(columns)) + 1e-300
        bases = _allowed_directions(problem, columns, carrier)
        curvatures = _curvatures(sample, columns, length)
        bases = [_whitened(*pair) for pair in zip(bases, curvatures, strict=True)]
        self._directions = np.zeros((sum(one.shape[1] for one in bases), *columns.shape), complex)
        weights, first = [], 0
        for stream, basis in enumerate(bases):
            self._directions[first : first + basis.shape[1], :, stream] = basis.T
            weights.append(np.linalg.lstsq(basis, columns[:, stream])[0])
            first += basis.shape[1]
        log_amplitude = min(np.log(length / self._amplitude), 0)
        self.start = np.append(np.concatenate(weights).view(float), log_amplitude)
        self.low, self.high = np.full((2, len(self.start)), [[-np.inf], [np.inf]])
        self.low[-1], self.high[-1] = LOWEST_LOG_AMPLITUDE, 0
        self._is_at_full_power = bool(problem.service.full_power)

    def beamformers(self, points: FloatArray) -> ComplexArray:
        """In sqrt(W), with a leading axis, for points (count, size)."""
        weights = np.ascontiguousarray(points[:, :-1]).view(complex)
        flat = weights @ self._directions.reshape(len(self._directions), -1)
        scale = self._amplitude / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
        if not self._is_at_full_power:
            scale *= np.exp(points[:, -1:])
        return (flat * scale).reshape(len(points), *self._shape)


def with_climbed_beam(problem: Problem, design: Design) -> Design:
    """With the beamformer at the local optimum near its own, or at the nearest miss."""
    calls, given = problem.evaluator.calls, problem.arguments(design)
    space = BeamSpace(problem, design.beamformer, given.channels[0], given.channels)

    def answers(points: FloatArray) -> tuple[FloatArray, FloatArray]:
        channels = np.repeat(given.channels, len(points), axis=0)
        each = Arguments(channels, space.beamformers(points), given.keywords)
        return calls.terms(each), calls.constraints(each)

    best = local_optimum(SmoothProblem(answers, space.low, space.high), space.start)
    return design.with_beamformer(space.beamformers(best[None])[0])


def _allowed_directions(
    problem: Problem, columns: ComplexArray, carrier: ComplexArray
) -> list[ComplexArray]:
    """For each stream a basis, (N, any), of the beams that keep to the scheme's rules."""
    from scipy.linalg import block_diag, null_space

    wiring, (guides, streams) = problem.wiring, columns.shape
    is_analog = problem.fixed_beamformer is not None or not problem.service._precodes
    if is_analog or wiring.dedicated or 2 * columns.size > MOST_COORDINATES * wiring.chain:
        lengths = np.linalg.norm(columns, axis=0)
        return [
            columns[:, [g]][:, : int(lengths[g] > 0)] / (lengths[g] or 1) for g in range(streams)
        ]
    if wiring.selects:
        return [np.eye(guides, dtype=complex)[:, [np.abs(columns).sum(axis=1).argmax()]]] * streams
    if wiring.chain > 1:
        return [block_diag(*wiring.factors(columns)[0][..., None])] * streams
    sending = np.eye(guides, dtype=complex)[:, problem.scenario.guides.ports.sends]
    if wiring.nulls:
        is_own, rows = problem.service._addressees(problem), carrier.conj() @ sending
        return [sending @ null_space(rows[~is_own[:, g]]) for g in range(streams)]
    return [sending] * streams


def _curvatures(sample: ComplexArray, columns: ComplexArray, length: float) -> ComplexArray:
    """About how sharply rates bend with each stream's beam, (G, N, N).

    A beam toward a user who hears little but noise must be right to many digits. Steps in the
    metric of these matrices are all about equally large in effect.
    """
    powers = (np.abs(sample.conj() @ columns) ** 2).mean(axis=0)
    disturbing = powers.sum(axis=1, keepdims=True) - powers.max(axis=1, keepdims=True)
    weights = 1 / (1 + powers + disturbing) / len(sample)
    bends = np.einsum("kg,fkn,fkm->gnm", weights, sample, sample.conj(), optimize=True)
    return bends + np.eye(len(columns)) / length**2


def _whitened(basis: ComplexArray, curvature: ComplexArray) -> ComplexArray:
    """Another basis of the same space, in which the curvature is the identity."""
    sizes, vectors = np.linalg.eigh(basis.conj().T @ curvature @ basis)
    return basis @ vectors / np.sqrt(np.maximum(sizes, 1e-14 * sizes.max(initial=0)))
