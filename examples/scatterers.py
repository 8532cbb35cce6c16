"""A channel of one's own: the direct path, and one bounce from each of some point scatterers."""

from dataclasses import dataclass

import numpy as np

import pinch


@dataclass(frozen=True)
class Scatterers(pinch.Channel):
    """By the bistatic radar equation, a bounce has lambda sqrt(sigma / 4 pi) / (4 pi r_1 r_2)."""

    places_m: tuple = ((12, 14, 2), (28, 22, 1), (20, 35, 2))
    cross_section_m2: float = 10.0

    def paths(self, scenario, antennas_m, users_m):
        direct, direct_m = super().paths(scenario, antennas_m, users_m)
        there_m, back_m = (
            np.linalg.norm(ends[..., None, :] - np.array(self.places_m), axis=-1)
            for ends in (antennas_m, users_m)
        )
        radius_m = np.sqrt(self.cross_section_m2 / (4 * np.pi))
        bounced = scenario.wavelength_m / (4 * np.pi) * radius_m / (there_m * back_m)
        amplitude = np.concatenate([direct, bounced], axis=-1)
        return amplitude, np.concatenate([direct_m, there_m + back_m], axis=-1)
