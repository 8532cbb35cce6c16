"""What trying a service on random designs shows of its objective.

Each finding only guides the search. The score always comes from the service itself, on the true
channels.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.evaluator import Evaluator
from pinch.evaluator.trial import agree
from pinch.problem import Problem

NUDGE = 1e-4
# The size of a signal that leaves its user wanting for nothing, in units of the noise.
PLENTY = 1e12


def structure_of(problem: Problem) -> "ObjectiveStructure":
    """That of the problem's service, found once."""
    evaluator = problem.evaluator
    return problem.remembered("structure", evaluator, lambda: ObjectiveStructure(evaluator))


class ObjectiveStructure:
    """terms, constraints: how many the service has. rows: of the terms, whose minima add up."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.calls, self._sample = evaluator.calls, evaluator.sample
        self.streams = self.calls.streams or 1
        self._identity = np.eye(self.streams, dtype=complex)
        first = self.calls.pick(self._sample, slice(1))
        with np.errstate(all="ignore"):
            terms, self.constraints = self.calls.terms(first), self.calls.constraints(first).size
        self.terms, self.rows = terms.size, terms.shape[1]

    def stand_ins(
        self, sizes: FloatArray, amplitude: Any, keywords: Mapping[str, Any]
    ) -> Arguments:
        """Designs with a waveguide for each stream, in which user k gets sizes[k, g] of stream g.

        sizes: (count, K, G). amplitude: |w| in sqrt(W); a number, or (count, 1, 1).
        """
        each = amplitude * self.streams**-0.5
        beamformer = each * self._identity
        beamformer = beamformer if self.calls.streams else beamformer[..., 0]
        return Arguments(sizes * (1 / each + 0j), beamformer, keywords)

    @cached_property
    def depends_on_magnitudes_only(self) -> bool:
        """Whether all that counts is the power sent, and how loud each stream is at each user.

        Slopes then take K G nudges, and not 2 N (K + G).
        """
        if self.calls.service.needs:
            return False
        try:
            return self._answers_alike(self._sample_as_stand_ins)
        except Exception:  # it counts the waveguides
            return False

    @cached_property
    def ignores_phases(self) -> bool:
        """Whether only the size of each link counts, so that antennas may take long steps."""
        channels, beamformer, keywords = self._sample
        if not self.calls.service.needs:
            system = self.calls.system
            is_lone = system.wiring.dedicated and system.scenario.antennas == 1
            return is_lone and self.depends_on_magnitudes_only
        if "links" in keywords:
            keywords = {**keywords, "links": np.abs(keywords["links"]) + 0j}
        return self._answers_alike(Arguments(channels[::-1].copy(), beamformer, keywords))

    @cached_property
    def desired_streams(self) -> BoolArray:
        """Whether each user is better off with more of each stream, (K, G)."""
        sample = self._sample_as_stand_ins if self.depends_on_magnitudes_only else self._sample
        count, users = sample.channels.shape[:2]
        each = np.sum([self._signal_slopes(self.calls.pick(sample, i)) for i in range(count)], 0)
        slopes = each.sum(axis=-1)
        # A cap on a rate does not make its signal unwanted.
        is_desired = (slopes > 0) | (each[..., : self.terms].sum(axis=-1) > 0)
        # A user who never mattered in the sample may yet, with a stream of its own.
        is_unheard = ~np.any(slopes, axis=1, keepdims=True) | ~is_desired.any()
        is_own = np.arange(users)[:, None] % self.streams == np.arange(self.streams)
        return is_desired | (is_unheard & is_own)

    @cached_property
    def user_terms(self) -> "UserTerms | None":
        """Where a lone value is the least of one term for each user, how to get at those terms."""
        if self.calls.conduct.has_terms or not self.depends_on_magnitudes_only:
            return None
        if self.desired_streams.any(axis=1).sum() < 2:
            return None
        found, sample = UserTerms(self.desired_streams), self._sample_as_stand_ins
        isolated = (
            np.where(own, sample.channels, found.ideal + 0j) for own in found.kept[..., None]
        )
        with np.errstate(all="ignore"):
            terms = [self.calls.value(sample._replace(channels=one)) for one in isolated]
            value = self.calls.value(sample)
        is_least = agree(np.min(terms, axis=0), value, self.calls.conduct.rounding)
        return found if np.isfinite(terms).all() and is_least else None

    @cached_property
    def _sample_as_stand_ins(self) -> Arguments:
        channels, beamformer, keywords = self._sample
        columns = beamformer.reshape(len(beamformer), -1, self.streams)
        amplitude = np.linalg.norm(columns, axis=(1, 2), keepdims=True)
        return self.stand_ins(np.abs(channels.conj() @ columns), amplitude, keywords)

    def _answers_alike(self, other: Arguments) -> bool:
        """Whether these designs get the sample's terms and constraints."""
        theirs, ours = self.calls.answers(other).T, self.calls.answers(self._sample).T
        rounding = self.calls.conduct.rounding
        return len(theirs) == len(ours) and all(
            agree(one, same, rounding) for one, same in zip(theirs, ours, strict=True)
        )

    def _signal_slopes(self, design: Arguments) -> FloatArray:
        """How one design's answers change as each signal gets louder, (K, G, answers).

        Each answer's changes are scaled to a total size of 1, so that units do not matter.
        """
        columns, rounding = design.beamformer.reshape(-1, self.streams), self.calls.conduct.rounding
        louder = (design.channels.conj() @ columns)[..., None] * np.linalg.pinv(columns)
        signals = np.arange(len(design.channels) * self.streams)
        nudged = np.tile(design.channels, (len(signals) + 1, 1, 1))
        nudge = max(NUDGE, 100 * rounding**0.5)
        nudged[signals + 1, signals // self.streams] += (
            nudge * louder.reshape(len(signals), -1).conj()
        )
        answers = self.calls.answers(design._replace(channels=nudged))
        with np.errstate(all="ignore"):
            change = answers[1:] - answers[0]
            change[np.abs(change) < max(1e-13, 10 * rounding) * np.abs(answers[0])] = 0
            shares = np.nan_to_num(change / np.abs(change).sum(axis=0))
        return shares.reshape(len(design.channels), self.streams, -1)


class UserTerms:
    """A user's term is the value when all the others get plenty of what they want and nothing else.

    ideal: the sizes of the signals that those others get, (K, G).
    kept: for each term, the receivers that stay as they are: its user, and those who want nothing.
    """

    def __init__(self, desired_streams: BoolArray) -> None:
        listens = desired_streams.any(axis=1)
        self.ideal = PLENTY * desired_streams
        self.kept = np.eye(len(desired_streams), dtype=bool)[listens] | ~listens
