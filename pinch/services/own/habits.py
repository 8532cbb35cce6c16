"""What trying a service on random designs shows of it. Each finding only guides the search: the
score always comes from the service itself, on the true channels.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pinch.arrays import BoolArray, FloatArray
from pinch.services.own.calls import Calls, Designs, agree

NUDGE = 1e-4
# The size of a signal that leaves its user wanting for nothing, in units of the noise.
PLENTY = 1e12


class Habits:
    def __init__(self, calls: Calls) -> None:
        self.calls, self._columns = calls, calls.streams or 1

    def from_sizes(self, sizes: FloatArray, amplitude: Any, more: Any) -> Designs:
        """Stand-ins with a waveguide for each stream, in which user k gets sizes[k, g] of stream g.

        amplitude: |w| in sqrt(W); a number, or (count, 1, 1).
        """
        each = amplitude * self._columns**-0.5
        beamformer = each * self._identity
        return Designs(
            sizes * (1 / each + 0j), beamformer if self.calls.streams else beamformer[..., 0], more
        )

    @cached_property
    def _identity(self) -> Any:
        return np.eye(self._columns, dtype=complex)

    @cached_property
    def _stand_ins(self) -> Designs:
        channels, beamformer, more = self.calls.sample
        columns = beamformer.reshape(len(beamformer), -1, self._columns)
        amplitude = np.linalg.norm(columns, axis=(1, 2), keepdims=True)
        return self.from_sizes(np.abs(channels.conj() @ columns), amplitude, more)

    @cached_property
    def hears_sizes_alone(self) -> bool:
        """Whether all that counts is the power sent, and how loud each stream is at each user.

        Slopes then take K G nudges, and not 2 N (K + G).
        """
        if self.calls.service.needs:
            return False
        real = self.calls.answers(self.calls.sample)
        try:
            stood_in = self.calls.answers(self._stand_ins)
        except Exception:  # it counts the waveguides
            return False
        return real.shape == stood_in.shape and all(map(agree, stood_in.T, real.T))

    @cached_property
    def ignores_phases(self) -> bool:
        """Whether only the size of each link counts, so that antennas may take long steps."""
        channels, beamformer, more = sample = self.calls.sample
        if not self.calls.service.needs:
            system = self.calls.system
            is_lone = system.wiring.dedicated and system.scenario.antennas == 1
            return is_lone and self.hears_sizes_alone
        flat = {**more, "links": np.abs(more["links"]) + 0j} if "links" in more else more
        other = Designs(channels[::-1].copy(), beamformer, flat)
        return all(map(agree, self.calls.answers(other).T, self.calls.answers(sample).T))

    @cached_property
    def wanted(self) -> BoolArray:
        """Whether each user is better off with more of each stream, (K, G)."""
        sample = self._stand_ins if self.hears_sizes_alone else self.calls.sample
        users, streams = sample.channels.shape[1], self._columns
        slopes, rows = np.zeros(users * streams), np.arange(users * streams)
        for i in range(len(sample.channels)):
            channels, beamformer, more = self.calls.picked(sample, i)
            columns = beamformer.reshape(-1, streams)
            louder = (channels.conj() @ columns)[..., None] * np.linalg.pinv(columns)
            nudged = np.tile(channels, (len(rows) + 1, 1, 1))
            nudged[rows + 1, rows // streams] += NUDGE * louder.reshape(len(rows), -1).conj()
            answers = self.calls.answers(Designs(nudged, beamformer, more))
            with np.errstate(all="ignore"):
                change = answers[1:] - answers[0]
                change[np.abs(change) < 1e-13 * np.abs(answers[0])] = 0
                slopes += np.nan_to_num(change / np.abs(change).sum(axis=0)).sum(axis=1)
        found = slopes.reshape(users, streams)
        # A user who never mattered in the sample may yet, with a stream of its own.
        unheard = ~found.any(axis=1, keepdims=True) | ~(found > 0).any()
        return (found > 0) | (unheard & (np.arange(users)[:, None] % streams == np.arange(streams)))

    @cached_property
    def each_users_term(self) -> "Isolation | None":
        """Where a lone value is the least of one term for each user, how to get at those terms."""
        if self.calls.has_terms or not self.hears_sizes_alone or self.wanted.any(axis=1).sum() < 2:
            return None
        isolation, (channels, beamformer, more) = Isolation(self.wanted), self._stand_ins
        with np.errstate(all="ignore"):
            terms = [
                self.calls.ask(
                    self.calls.objective,
                    Designs(np.where(own, channels, isolation.ideal + 0j), beamformer, more),
                )
                for own in isolation.kept[..., None]
            ]
            value = self.calls.ask(self.calls.objective, self._stand_ins)
        return (
            isolation if np.isfinite(terms).all() and agree(np.min(terms, axis=0), value) else None
        )


class Isolation:
    """A user's term is the value when all the others get plenty of what they want and nothing else.

    kept: for each term, the receivers that stay as they are: its user, and those who want nothing.
    """

    def __init__(self, wanted: BoolArray) -> None:
        listens = wanted.any(axis=1)
        self.ideal = PLENTY * wanted
        self.kept = np.eye(len(wanted), dtype=bool)[listens] | ~listens
