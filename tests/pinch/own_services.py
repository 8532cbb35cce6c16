"""Services as users write them: plain NumPy, on the public contract alone."""

from dataclasses import dataclass

import numpy as np

import pinch

RATE = pinch.Metric("merit", "merit", "bit/s/Hz")


def rates(channels, beamformer):
    power = np.abs(channels.conj() @ beamformer) ** 2
    own = np.einsum("...kk->...k", power)
    return np.log2(1 + own / (1 + power.sum(axis=-1) - own))


class Plain(pinch.Service):
    """Broadcast, for one design at a time."""

    metric = RATE

    def value(self, system, channels, beamformer):
        return np.log2(1 + (np.abs(channels.conj() @ beamformer) ** 2).min())


class Weakest(pinch.Service):
    metric, batched = RATE, True

    def streams(self, system):
        return len(system.users)

    def value(self, system, channels, beamformer):
        return rates(channels, beamformer).min(axis=-1)


class Total(Weakest):
    def value(self, system, channels, beamformer):
        return rates(channels, beamformer).sum(axis=-1)


class Terms(pinch.Service):
    metric, batched, streams = RATE, True, Weakest.streams

    def terms(self, system, channels, beamformer):
        return rates(channels, beamformer)


@dataclass(frozen=True)
class Frugal(Weakest):
    floor: float = 4.0
    metric = pinch.Metric("watts_dbm", "transmit power", "dBm", lower_is_better=True)
    full_power = False

    def value(self, system, channels, beamformer):
        watts = (np.abs(beamformer) ** 2).sum(axis=(-2, -1))
        return -10 * np.log10(watts) + np.zeros(channels.shape[:-2])

    def constraints(self, system, channels, beamformer):
        return rates(channels, beamformer) - self.floor

    def score(self, value):
        return 30 - value


class Capped(Terms):
    """No waveguide may take more than its even share of the power."""

    full_power = False

    def constraints(self, system, channels, beamformer):
        share = (np.abs(beamformer) ** 2).sum(axis=-1) / system.scenario.power_w
        return 1 / system.scenario.waveguides - share + 0 * channels[..., 0, :].real


class Splitter(pinch.Service):
    """Each user sends a share of its signal to a harvester, which needs 100 times the noise."""

    metric, batched = RATE, True

    def variables(self, system):
        return {"share": pinch.Variable(0, 1, len(system.users))}

    def _gains(self, channels, beamformer):
        return np.abs((channels.conj() * beamformer[..., None, :]).sum(axis=-1)) ** 2

    def terms(self, system, channels, beamformer, share):
        return np.log2(1 + (1 - share) * self._gains(channels, beamformer))

    def constraints(self, system, channels, beamformer, share):
        return share * self._gains(channels, beamformer) - 100


class Located(pinch.Service):
    """Minus the log of the Cramer-Rao bound on the worst user's x and y, from each link's range."""

    metric, batched, needs = RATE, True, ("positions", "links")

    def terms(self, system, channels, beamformer, positions, links):
        along = positions[..., None, :, :] - system.users[:, 0, None, None]
        across = (system.scenario.feed_y_m - system.users[:, 1, None])[..., None]
        weight = np.abs(links) ** 2 / (along**2 + across**2 + system.scenario.height_m**2)
        xx, xy, yy = (
            (weight * one).sum(axis=(-2, -1)) for one in (along**2, along * across, across**2)
        )
        return np.log(np.maximum(xx * yy - xy**2, 1e-30) / (xx + yy))


class Secret(pinch.Service):
    metric, batched, roles = RATE, True, {"spy": 1}

    def streams(self, system):
        return 1

    def terms(self, system, channels, beamformer):
        heard = np.log2(1 + np.abs(channels.conj() @ beamformer)[..., 0] ** 2)
        leak = heard[..., system.has_role("spy")].max(axis=-1, keepdims=True)
        return heard[..., system.has_role("user")] - leak
