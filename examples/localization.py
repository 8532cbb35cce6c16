"""A service of one's own that needs the antennas' places: a Cramer-Rao bound for localization."""

from dataclasses import dataclass

import numpy as np

import pinch


@dataclass(frozen=True)
class Localization(pinch.Service):
    """Each antenna sends a pulse, from whose delay a user measures its range.

    A range has the variance c^2 / (8 pi^2 B^2 snr), for the pulse's RMS bandwidth B. The score is
    the root of the bound on the worst user's squared error in x and y.
    """

    rms_bandwidth_hz: float = 10e6
    metric = pinch.Metric("error_cm", "position error bound", "cm", lower_is_better=True)
    batched = True
    needs = ("positions", "links")

    def terms(self, system, channels, beamformer, positions, links):
        scenario, users = system.scenario, system.users
        along = positions[..., None, :, :] - users[:, 0, None, None]
        across = (scenario.feed_y_m - users[:, 1, None])[..., None]
        below = scenario.height_m - scenario.heights_m(users)[:, None, None]
        snr = np.abs(links * beamformer[..., None, :, None]) ** 2
        precision = 8 * (np.pi * self.rms_bandwidth_hz / 299_792_458) ** 2 * snr
        weight = precision / (along**2 + across**2 + below**2)
        xx, xy, yy = (
            (weight * one).sum(axis=(-2, -1)) for one in (along**2, along * across, across**2)
        )
        # Minus the log of the trace of the inverse Fisher matrix: smooth, and higher is better.
        return np.log(np.maximum(xx * yy - xy**2, 1e-30) / (xx + yy + 1e-30))

    def score(self, value):
        return 100 * np.exp(-value / 2)
