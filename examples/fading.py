"""A disturbance and a measure of one's own: Rayleigh fading, and the bit error rate of QPSK."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import pinch


def rayleigh(scenario: pinch.Scenario, users: Any, rng: np.random.Generator) -> pinch.Draw:
    """Each user's link to each waveguide fades by itself."""
    real, imaginary = rng.normal(size=(2, len(users), scenario.waveguides, 1))
    return pinch.Draw(gains=(real + 1j * imaginary) / 2**0.5)


@dataclass(frozen=True)
class Counted(pinch.Broadcast):
    """Broadcast, with its errors counted in `symbols` symbols to each user."""

    symbols: int = 500

    def measure(self, system: Any, channels: Any, beamformer: Any, rng: Any, **more: Any) -> Any:
        # A receiver that knows its channel sees each bit with half of the signal's power.
        size = np.abs(channels.conj() @ beamformer)[:, None] / 2**0.5
        noise = rng.normal(0, 0.5**0.5, (len(channels), 2 * self.symbols))
        return {"ber": np.mean(size + noise < 0)}
