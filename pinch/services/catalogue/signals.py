"""What receivers hear of linearly precoded streams."""

import numpy as np

from pinch.arrays import ComplexArray, FloatArray


def heard(channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
    """|beta_k^H w_g|^2 / sigma_k^2, (..., K, G)."""
    signals = channels.conj() @ beamformer
    return signals.real**2 + signals.imag**2


def private_rates(powers: FloatArray) -> FloatArray:
    """User k wants stream k, and takes all others for noise. From (..., U, G) to (..., U)."""
    is_other = 1 - np.eye(powers.shape[-2], powers.shape[-1])
    own = np.diagonal(powers, axis1=-2, axis2=-1)
    return np.log2(1 + own / (1 + (powers * is_other).sum(axis=-1)))
