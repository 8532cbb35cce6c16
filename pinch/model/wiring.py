"""What the radio's hardware allows of a beamformer, beyond its power."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray
from pinch.model.design import TOLERANCE


class Wiring(NamedTuple):
    """chain: this many weights in a row are phase shifters on one signal, so equal in size.

    selects: only one waveguide is fed.
    """

    chain: int = 1
    selects: bool = False

    def nearest(self, beamformer: ComplexArray) -> ComplexArray:
        """An allowed beamformer with the same power and phases. Arrays are (..., N)."""
        power = np.abs(beamformer) ** 2
        if self.selects:
            strongest = np.arange(power.shape[-1]) == power.argmax(axis=-1)[..., None]
            power = strongest * power.sum(axis=-1, keepdims=True)
        elif self.chain > 1:
            by_chain = power.reshape(*power.shape[:-1], -1, self.chain).mean(axis=-1)
            power = np.repeat(by_chain, self.chain, axis=-1)
        else:
            return beamformer
        return np.asarray(np.sqrt(power) * np.exp(1j * np.angle(beamformer)))

    def violation(self, beamformer: ComplexArray) -> str | None:
        allowed = self.nearest(beamformer)
        if (
            allowed is beamformer
            or np.abs(allowed - beamformer).max() <= TOLERANCE * np.abs(allowed).max()
        ):
            return None
        if self.selects:
            return "scheme: only one waveguide may be fed"
        return f"scheme: each {self.chain} weights in a row must be equal in size"
