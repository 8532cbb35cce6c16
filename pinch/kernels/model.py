"""A system and a design in the form that kernels take.

Kernels work with y_k = gain_k sum_n feed_n sum_m sqrt(q_nm) exp(-alpha x_nm) exp(-j theta) / r,
where feed = conj(w) / sqrt(P_max), so that snr_k = snr_scale |y_k|^2. A design is one vector,
the *state*, whose parts `variables` names.
"""

from typing import NamedTuple

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.jit import inlined

FREE, EQUAL, PROPORTIONAL = range(3)


class Model(NamedTuple):
    user_x: FloatArray  # (K,)
    offset_squared: FloatArray  # (y_k - D_n)^2 + d^2, (N, K)
    gain: FloatArray  # sigma_min / sigma_k, (K,)
    split_amplitudes: FloatArray  # sqrt(q) of the proportional split, (M,)
    fixed_feed: ComplexArray  # (N,)
    sites: FloatArray  # empty where antennas may go anywhere
    waveguides: int
    antennas: int
    users: int
    split: int
    feed_is_free: bool
    per_wavelength: float  # 1 / lambda
    effective_index: float
    attenuation: float
    jitter: float  # (2 pi error / lambda)^2 / 2
    length: float
    spacing: float
    snr_scale: float


class Variables(NamedTuple):
    """Views of a state, or of any vector with an entry for each of its variables."""

    positions: FloatArray  # (NM,)
    amplitudes: FloatArray  # in proportion to sqrt(q), (NM,)
    feed_real: FloatArray  # (N,); under a fixed beamformer, each waveguide's sqrt(sum q)
    feed_imag: FloatArray  # (N,)


@inlined
def variables(model: Model, state: FloatArray) -> Variables:
    count = model.waveguides * model.antennas
    middle = 2 * count + model.waveguides
    return Variables(
        state[:count], state[count : 2 * count], state[2 * count : middle], state[middle:]
    )
