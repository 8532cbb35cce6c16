"""A system and a design in the form that kernels take.

Kernels work with y_k = gain_k sum_n feed_n sum_m sqrt(q_nm) exp(-alpha d_nm) h, where h is
exp(-j theta) / r or a sum over paths, d is the distance from the waveguide's feed point, and
feed = conj(w) / sqrt(P_max), so that snr_k = snr_scale |y_k|^2. A design is one vector,
the *state*, whose parts `variables` names. A search may put variables of its own after them.
"""

from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.jit import inlined

FREE, EQUAL, PROPORTIONAL = range(3)


def record(**fields: type) -> Any:
    """The dtype of an array whose elements have named fields, with or without the compiler."""
    return np.dtype((np.record, list(fields.items())))


# A waveguide runs from `start` to `end`. Its sites are model.sites[first_site:site_stop].
# Its paths' cells begin at `origin`.
# To the kernels each port is a waveguide. Its antennas are copies of those of its `leader`, the
# first port on the same true waveguide. `slowness` is its effective index over the model's, and
# `side` and `sends` are as in `Ports`.
GUIDE = record(
    start=float,
    end=float,
    feed_x=float,
    first_site=int,
    site_stop=int,
    fixed_feed=complex,
    origin=float,
    cells_per_m=float,
    leader=int,
    slowness=float,
    side=int,
    sends=float,
)
# A closed interval of x. A user's are apart and ascending, then padded with ones at infinity.
SHADOW = record(start=float, stop=float)
# Cubics in the part t of a cell: a path's length^2, and its amplitude times its length.
PATH = record(
    **dict.fromkeys(("l0", "l1", "l2", "l3"), float),
    **dict.fromkeys(("a0", "a1", "a2", "a3"), complex),
)


class Model(NamedTuple):
    user_x: FloatArray  # the nearest position on the waveguide's line, (N, K)
    offset_squared: FloatArray  # from the user to the waveguide's line, (N, K)
    gain: FloatArray  # sigma_min / sigma_k, (K,)
    split_amplitudes: FloatArray  # sqrt(q) of a PROPORTIONAL split, (M,)
    guides: Any  # GUIDE, (N,)
    shadows: Any  # SHADOW, (N, K, S); S is 0 in an open room. Each echo has K more rows.
    paths: Any  # PATH, (N, K, cells, P); empty for line of sight. Users beyond K wrap around.
    ceilings: FloatArray  # on the sum of those paths' sizes, (N, K, steps)
    sites: FloatArray  # empty where antennas may go anywhere
    reach: FloatArray  # each antenna's lowest and highest position, (2, NM); empty for no limit
    has_ports: bool  # whether they are other than plain
    waveguides: int
    antennas: int
    users: int
    split: int
    feed_is_free: bool
    chain: int  # this many feeds in a row are equal in size
    per_wavelength: float  # 1 / lambda
    effective_index: float
    attenuation: float
    jitter: float  # (2 pi error / lambda)^2 / 2
    shade: float  # the amplitude that a link keeps in a shadow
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
        state[:count],
        state[count : 2 * count],
        state[2 * count : middle],
        state[middle : middle + model.waveguides],
    )
