"""A service of one's own: one stream that the last user of each placement must not overhear."""

import numpy as np
from scipy.linalg import eigh

import pinch


class Secrecy(pinch.Service):
    """The weakest listener's rate less the eavesdropper's, and never below 0."""

    metric = pinch.Metric("secrecy_rate", "secrecy rate", "bit/s/Hz")

    def value(self, system, channels, beamformer):
        rates = np.log2(1 + np.abs(channels.conj() @ beamformer) ** 2)
        return rates[:-1].min() - rates[-1]  # left negative, so that a search can climb out

    def score(self, value):
        return np.maximum(value, 0)

    def precoder(self, system, channels):
        """For one listener the best beam is a generalized eigenvector. For more, pinch climbs."""
        if len(channels) > 2:
            return None
        power, identity = system.scenario.power_w, np.eye(channels.shape[1])
        listener, spy = (identity + power * np.outer(row, row.conj()) for row in channels)
        beam = eigh(listener, spy)[1][:, -1]
        return beam * np.sqrt(power) / np.linalg.norm(beam)

    def check(self, system):
        if len(system.users) < 2:
            raise pinch.InputError("secrecy needs a listener and an eavesdropper; set users=2")
