"""The rates of linearly precoded streams."""

import numpy as np

from pinch.arrays import FloatArray


def private_rates(powers: FloatArray) -> FloatArray:
    """User k wants stream k, and takes all others for noise. From (..., U, G) to (..., U)."""
    is_other = 1 - np.eye(powers.shape[-2], powers.shape[-1])
    own = np.diagonal(powers, axis1=-2, axis2=-1)
    return np.log2(1 + own / (1 + np.einsum("...kg,kg->...k", powers, is_other)))
