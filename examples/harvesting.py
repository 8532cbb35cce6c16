"""A service of one's own: wireless power, summed over the users."""

from dataclasses import dataclass

import numpy as np

import pinch


@dataclass(frozen=True)
class Harvesting(pinch.Service):
    efficiency: float = 0.5

    metric = pinch.Metric("harvested_uw", "harvested power", "uW")
    batched = True  # the methods below also take many channels at once

    def value(self, system, channels, beamformer):
        received = (self._gains(system, channels).conj() * beamformer[..., None, :]).sum(axis=-1)
        return 1e6 * self.efficiency * (np.abs(received) ** 2).sum(axis=-1)

    def precoder(self, system, channels):
        """The channels' strongest direction."""
        strongest = np.linalg.svd(self._gains(system, channels))[2][..., 0, :]
        return strongest * np.sqrt(system.scenario.power_w)

    def bound(self, system):
        """As if every antenna stood as near to each user as its waveguide comes, and in phase."""
        scenario = system.scenario
        if not scenario.is_line_of_sight:
            return None
        nearest = (scenario.wavelength_m / (4 * np.pi)) ** 2 / system.sight.offset_squared
        return 1e6 * self.efficiency * scenario.power_w * scenario.antennas * nearest.sum()

    def _gains(self, system, channels):
        """Channels come divided by the noise's amplitude, which a harvester does not care about."""
        return channels * np.sqrt(system.scenario.noise_w)[:, None]
