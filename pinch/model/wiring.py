"""What the radio's hardware allows of a beamformer, beyond its power."""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray


class Wiring(NamedTuple):
    """chain: this many weights in a row are phase shifters on one signal, so equal in size.

    selects: only one waveguide is fed.
    nulls: no stream reaches another stream's users.
    dedicated: each stream has one waveguide, to itself.
    """

    chain: int = 1
    selects: bool = False
    nulls: bool = False
    dedicated: bool = False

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

    def nearest_matrix(self, beamformer: ComplexArray) -> ComplexArray:
        """The same for one beamformer of several streams, (N, G), with at most its power."""
        guides, sizes = np.arange(len(beamformer)), np.abs(beamformer)
        if self.selects:
            return beamformer * (guides == (sizes**2).sum(axis=1).argmax())[:, None]
        if self.dedicated:
            return beamformer * (self.assignment(sizes)[:, None] == np.arange(sizes.shape[1]))
        if self.chain == 1:
            return beamformer
        blocks = beamformer.reshape(-1, self.chain, sizes.shape[1])
        shifters = np.exp(1j * np.angle(np.linalg.svd(blocks)[0][..., :1]))
        return (shifters * (shifters.conj() * blocks).mean(axis=1, keepdims=True)).reshape(
            sizes.shape
        )

    def factors(self, beamformer: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """An allowed one's phase shifters, (chains, chain), and the weights behind them."""
        blocks = beamformer.reshape(len(beamformer) // self.chain, self.chain, -1)
        loudest = blocks[np.arange(len(blocks)), :, np.abs(blocks).sum(axis=1).argmax(axis=1)]
        shifters = np.exp(1j * np.angle(loudest)) / self.chain**0.5
        digital = (shifters.conj()[..., None] * blocks).sum(axis=1)
        return shifters, digital.reshape(len(blocks), *beamformer.shape[1:])

    @staticmethod
    def assignment(sizes: FloatArray) -> IntArray:
        """Each waveguide's stream, or -1, such that the most of `sizes` (N, G) is kept."""
        from scipy.optimize import linear_sum_assignment

        streams, (guides, chosen) = np.full(len(sizes), -1), linear_sum_assignment(-sizes)
        streams[guides] = chosen
        return streams

    @property
    def rule(self) -> str:
        if self.selects:
            return "only one waveguide may be fed"
        if self.dedicated:
            return "each stream must have one waveguide, to itself"
        return f"each {self.chain} weights in a row must be phase shifts of one signal"
