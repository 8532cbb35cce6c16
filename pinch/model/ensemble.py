"""All the channels on which a design is judged.

Their axes are (case, frequency, slot, receiver, port):

- A *case* is a draw of the disturbances, or one of many designs. One design in the room as it was
  planned has no such axis.
- The *frequencies* are the carrier alone, or enough of them to give the mean over a band.
- A service with time *slots* of its own sees them all at once. For any other, each slot of a track
  is a problem by itself, and there is no such axis.
- Where the users take turns, each *receiver* is heard in its own time slot, through the antennas
  as they stand then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import band
from pinch.model.channel import Paths, antenna_channels, antenna_paths
from pinch.model.scenario import Scenario
from pinch.model.sight import Sight


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Antennas, and their links to the receivers. `...` stands for the axis of cases, if any.

    positions, ratios: x in metres and p, (..., N, M); or (..., K, N, M) if users come `in_turns`.
    bare_links: h at the carrier, without the antennas' powers or the noise, (..., K, N, M).
    bare_paths: the paths behind those links; None without a band, where nothing needs them.
    has_slots: all arrays have an axis of slots, after that of the cases.
    """

    scenario: Scenario
    positions: FloatArray
    ratios: FloatArray
    bare_links: ComplexArray
    bare_paths: Paths | None = None
    in_turns: bool = False
    has_slots: bool = False

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seen: Sight,
        positions: FloatArray,
        ratios: FloatArray,
        in_turns: bool = False,
        error_m: float = 0.0,
    ) -> "Ensemble":
        """For users who see the waveguides so. Both they and the antennas may have cases.

        error_m: the links are their means under position errors of this standard deviation.
        """
        seen, paths = seen.one_by_one() if in_turns else seen, None
        if scenario.bandwidth_hz:
            paths = antenna_paths(scenario, seen, positions)
            paths = Paths(*(part[..., 0, :, :, :] for part in paths)) if in_turns else paths
        if paths is None or error_m:
            links = antenna_channels(scenario, seen, positions, error_m)
            links = links[..., 0, :, :] if in_turns else links
        else:
            links = paths.links(scenario.wavelength_m)
        return cls(scenario, positions, ratios, links, paths, in_turns)

    @classmethod
    def over_slots(cls, each: Sequence["Ensemble"]) -> "Ensemble":
        """From that of each slot."""
        first, axis = each[0], each[0].bare_links.ndim - 3
        positions, ratios = (
            np.stack([getattr(one, name) for one in each], axis=-3)
            for name in ("positions", "ratios")
        )
        links, paths = np.stack([one.bare_links for one in each], axis), None
        if first.has_band:
            parts = zip(*(one.bare_paths or () for one in each), strict=True)
            paths = Paths(*(np.stack(part, axis) for part in parts))
        return cls(first.scenario, positions, ratios, links, paths, has_slots=True)

    @property
    def has_cases(self) -> bool:
        """Whether it has that axis."""
        return self.bare_links.ndim == 4 + self.has_slots

    @property
    def has_band(self) -> bool:
        """Whether it has more frequencies than the carrier."""
        return self.bare_paths is not None

    @cached_property
    def channels(self) -> ComplexArray:
        """beta_kn / sigma_k at the carrier, (..., K, N), where beta_kn = sum_m sqrt(p_nm) h_knm."""
        beta = (self.bare_links * np.sqrt(self._ratios_by_user)).sum(axis=-1)
        return beta / np.sqrt(self.scenario.noise_w)[:, None]

    @property
    def links(self) -> ComplexArray:
        """Each antenna's part of `channels`, (..., K, N, M)."""
        return self.bare_links * self._amplitudes

    def cases(self) -> Iterator["Ensemble"]:
        """Each case as an ensemble of its own."""
        count, axes = len(self.bare_links), 2 + self.in_turns + self.has_slots
        positions, ratios = (
            np.broadcast_to(part, (count, *part.shape[-axes:]))
            for part in (self.positions, self.ratios)
        )
        for i in range(count):
            paths = self.bare_paths and Paths(*(part[i] for part in self.bare_paths))
            own = positions[i], ratios[i], self.bare_links[i], paths
            yield Ensemble(self.scenario, *own, self.in_turns, self.has_slots)

    def with_links(self, bare_links: ComplexArray) -> "Ensemble":
        """With these links at the carrier. The change is the same at every frequency."""
        paths = self.bare_paths
        if paths is not None:
            paths = paths.scaled(bare_links / np.where(self.bare_links == 0, 1, self.bare_links))
        return replace(self, bare_links=bare_links, bare_paths=paths)

    def frequency_count(self, is_smooth: bool = False) -> int:
        """How many frequencies one case's mean rate needs. is_smooth: nulls get filled."""
        return band.frequency_count(self.scenario, self._paths, is_smooth)

    def over_band(self, count: int) -> Iterator[ComplexArray]:
        """One case's `links` at `count` even frequencies, some at a time: (F, K, N, M)."""
        return band.over_band(self.scenario, self._paths, count)

    def at_frequencies(self, offsets: FloatArray) -> ComplexArray:
        """One case's `links` at these parts of the band from the carrier: (F, K, N, M)."""
        return band.at_frequencies(self.scenario, self._paths, offsets)

    @property
    def _ratios_by_user(self) -> FloatArray:
        ratios = self.scenario.guides.ports.of_antennas(self.ratios)
        return ratios if self.in_turns else ratios[..., None, :, :]

    @property
    def _amplitudes(self) -> FloatArray:
        return np.sqrt(self._ratios_by_user / self.scenario.noise_w[:, None, None])

    @cached_property
    def _paths(self) -> Paths:
        assert self.bare_paths is not None, "only an ensemble with a band has paths"
        return self.bare_paths.scaled(self._amplitudes)
