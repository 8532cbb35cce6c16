"""Services and a channel for the benchmarks, written as a user would write them."""

from typing import Any

import numpy as np

import pinch


class OneStream(pinch.Service):
    metric = pinch.Metric("merit", "merit", "bit/s/Hz")

    def value(self, system: Any, channels: Any, beamformer: Any, **more: Any) -> Any:
        return np.log2(1 + (np.abs(channels.conj() @ beamformer) ** 2).min())


class Rates(pinch.Service):
    metric, batched = OneStream.metric, True

    def streams(self, system: Any) -> int:
        return len(system.users)

    def terms(self, system: Any, channels: Any, beamformer: Any, **more: Any) -> Any:
        power = np.abs(channels.conj() @ beamformer) ** 2
        own = np.einsum("...kk->...k", power)
        return np.log2(1 + own / (1 + power.sum(axis=-1) - own))


class Weakest(pinch.Service):
    metric, batched = OneStream.metric, True

    def streams(self, system: Any) -> int:
        return len(system.users)

    def value(self, system: Any, channels: Any, beamformer: Any, **more: Any) -> Any:
        return Rates().terms(system, channels, beamformer).min(axis=-1)


class Leaning(pinch.Channel):
    def paths(self, scenario: Any, antennas_m: Any, users_m: Any) -> tuple[Any, Any]:
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        cosine = (users_m - antennas_m)[..., :1] / length_m
        return amplitude * (0.3 + 2 * np.exp(-(((cosine - 0.6) / 0.25) ** 2))), length_m
