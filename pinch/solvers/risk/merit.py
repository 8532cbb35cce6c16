"""One smooth number for a design's answers in all cases of a sample, and its curvature.

The order is the evaluator's: the mean over the frequencies, the objective over the receivers, and
then the risk over the draws. Minima are softened, and a broken constraint costs its square.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.risk import Risk
from pinch.model.design import Design
from pinch.solvers.backends.structure import structure_of
from pinch.solvers.risk.designs import Coordinates

# A lower price would make it pay to give a user up, whose rate cannot fall below 0.
STIFFNESS = 25.0
HUGE = 1e9
# A quantile jumps from draw to draw. The mean of twice its share of the draws is smooth, and near.
# A climb would fit itself to a handful of draws, so in a small sample the share is larger.
TAIL, FEWEST_IN_TAIL, WIDEST_TAIL = 2, 16, 0.25


class Slopes(NamedTuple):
    """Of S designs' merits: (S,), (S, size) and (S, size, size)."""

    merit: FloatArray
    gradient: FloatArray
    curvature: FloatArray


class Merit:
    """In nepers: each answer is measured by what one neper of power does to it.

    sharpness: of the soft minima. margins: by how much each pooled constraint is asked to hold.
    """

    def __init__(self, coordinates: Coordinates, nominal: Design, risk: Risk) -> None:
        structure = structure_of(coordinates.problem)
        self._rows, self._terms, self._risk = structure.rows, structure.terms, risk
        self.units = _units(coordinates, nominal, structure.terms)
        self.sharpness = 4.0
        self.margins: Any = 0.0

    def of(self, answers: FloatArray) -> FloatArray:
        """From (S, D, F, answers) to (S,)."""
        return self._pooled(answers)[0]

    def lacks(self, answers: FloatArray) -> FloatArray:
        """How far each pooled constraint is below its margin, (S, C); or (S, 1) under a share."""
        return self._pooled(answers)[3]

    @property
    def constraint_units(self) -> FloatArray:
        """(C,)."""
        return self.units[self._terms :]

    def noise(self, answers: FloatArray) -> FloatArray:
        """The standard deviation of the objective over the draws, (S,)."""
        terms = self._in_units(answers)[..., : self._terms]
        return terms.reshape(*terms.shape[:2], self._rows, -1).min(axis=-1).sum(axis=-1).std(axis=1)

    def with_slopes(self, answers: FloatArray, slopes: FloatArray) -> Slopes:
        """From answers and their slopes, (S, D, F, answers, size).

        For logarithms such as rates, the curvature is about the mean square of the cases' slopes.
        """
        merit, soft, pull, lacks = self._pooled(answers)
        count, _, frequencies, _, size = slopes.shape
        weights = soft * pull
        means = (slopes[:, :, 0] if frequencies == 1 else slopes.mean(axis=2)) / self.units[:, None]
        gradient = (weights.reshape(count, 1, -1) @ means.reshape(count, -1, size))[:, 0]
        rows = [slopes * (np.sqrt(weights / frequencies) / self.units)[:, :, None, :, None]]
        for group in self._groups(answers.shape[-1]):  # a soft minimum bends where its parts differ
            own = means[:, :, group]
            apart = own - np.einsum("sda,sdap->sdp", soft[..., group], own)[:, :, None]
            rows.append(apart * np.sqrt(self.sharpness * weights[..., group])[..., None])
        if lacks.any():
            each = np.einsum(
                "sda,sdap->sap", weights[..., self._terms :], means[:, :, self._terms :]
            )
            each = each if self._risk.share is None else each.sum(axis=1, keepdims=True)
            rows.append(each / (np.sqrt(STIFFNESS) * lacks[..., None] + 1e-300))
        stacked = np.concatenate([part.reshape(count, -1, size) for part in rows], axis=1)
        return Slopes(merit, gradient, stacked.swapaxes(1, 2) @ stacked)

    def _groups(self, answers: int) -> list[slice]:
        """The answers that share a soft minimum."""
        length = self._terms // self._rows
        groups = [slice(first, first + length) for first in range(0, self._terms, length)]
        if self._risk.share is not None:
            groups.append(slice(self._terms, answers))
        return [group for group in groups if group.stop - group.start > 1]

    def _in_units(self, answers: FloatArray) -> FloatArray:
        means = answers[:, :, 0] if answers.shape[2] == 1 else answers.mean(axis=2)
        return np.minimum(np.fmax(means / self.units, -HUGE), HUGE)  # NaN counts as the worst

    def _pooled(self, answers: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The merit; each answer's weight in its soft minimum, and that minimum's in the merit,
        both (S, D, answers); and what each pooled constraint lacks, (S, C or 1).
        """
        levels = self._in_units(answers)
        soft, pull = np.ones(levels.shape), np.empty(levels.shape)
        terms, constraints = np.s_[..., : self._terms], np.s_[..., self._terms :]
        least, weights = self._softest(levels[terms].reshape(*levels.shape[:2], self._rows, -1))
        soft[terms] = weights.reshape(*levels.shape[:2], -1)
        values = least.sum(axis=-1)
        by_draw = self._draws_weights(values)
        pull[terms], merit = by_draw[..., None], (by_draw * values).sum(axis=1)
        held = levels[constraints]
        if held.size and self._risk.share is not None:  # all must hold together
            least, soft[constraints] = self._softest(held)
            held, by_draw = least[..., None], self._draws_weights(least)
        lacks = np.maximum(self.margins - (by_draw[..., None] * held).sum(axis=1), 0)
        pull[constraints] = STIFFNESS * lacks[:, None] * by_draw[..., None]
        return merit - STIFFNESS / 2 * (lacks**2).sum(axis=1), soft, pull, lacks

    def _softest(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The soft minimum over the last axis, and the weights in it."""
        parts = np.ascontiguousarray(np.moveaxis(levels, -1, 0))  # a short last axis is slow
        least = parts.min(axis=0)
        weights = np.exp(self.sharpness * (least - parts))
        total = weights.sum(axis=0)
        return least - np.log(total) / self.sharpness, np.moveaxis(weights / total, 0, -1)

    def _draws_weights(self, values: FloatArray) -> FloatArray:
        """Equal for all draws, or for the worst of them; (S, D)."""
        draws = values.shape[1]
        if self._risk.share is None:
            return np.full(values.shape, 1 / draws)
        fewest = min(FEWEST_IN_TAIL, WIDEST_TAIL * draws)
        count = math.ceil(max(TAIL * self._risk.share * draws, fewest))
        weights = np.zeros(values.shape)
        np.put_along_axis(weights, values.argpartition(count - 1)[:, :count], 1 / count, axis=1)
        return weights


def _units(coordinates: Coordinates, design: Design, terms: int) -> FloatArray:
    """The most that each answer moves for a neper on one receiver's gain or one stream's power.

    Terms share one unit, as they are compared and added.
    """
    problem = coordinates.problem
    (channels,), beamformer, keywords = problem.arguments(design)
    if not coordinates.adapts:
        keywords = {**keywords, **problem.evaluator.allocation(channels, beamformer, {})}
    columns, nudge = beamformer.reshape(len(beamformer), -1), 0.01
    users, streams = len(channels), columns.shape[1]
    louder = 1 + nudge / 2 * np.eye(1 + users + streams)[:, 1:]
    beamformers = (columns * louder[:, None, users:]).reshape(-1, *beamformer.shape)
    if "links" in keywords:
        keywords = {**keywords, "links": keywords["links"] * louder[:, :users, None, None]}
    given = Arguments(channels * louder[:, :users, None], beamformers, keywords)
    answers = np.nan_to_num(problem.evaluator.calls.answers(given), posinf=0, neginf=0)
    units, sizes = np.abs(answers[1:] - answers[0]).max(axis=0) / nudge, np.abs(answers[0])
    units[:terms], sizes[:terms] = units[:terms].max(), sizes[:terms].min()
    # An answer that hardly moves here, such as a silent user's rate, may yet in another design.
    units[terms:] = np.maximum(units[terms:], problem.evaluator.scales_of(answers[:, terms:]) / 10)
    return np.where(units > 1e-4 * sizes, units, np.where(sizes > 0, sizes, 1))
