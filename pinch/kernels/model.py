"""A problem and a design in the form that kernels take.

Kernels work with y_k = gain_k sum_n feed_n sum_m sqrt(q_nm) exp(-alpha x_nm) exp(-j theta) / r,
where feed = conj(w) / sqrt(P_max), so that snr_k = snr_scale |y_k|^2. A design is one vector,
the *state*: positions (NM), amplitudes in proportion to sqrt(q) (NM), then the real (N) and
imaginary (N) parts of the feed. Where the beamformer is fixed, the real parts hold instead each
waveguide's sqrt(sum q).
"""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design
from pinch.model.scenario import POWER_SPLITS, ROUNDING
from pinch.model.waveguide import shares_of, split_shares

if TYPE_CHECKING:
    from pinch.model.system import Problem

FREE, EQUAL, PROPORTIONAL = map(POWER_SPLITS.index, ("free", "equal", "proportional"))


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


@lru_cache(maxsize=1)
def model_of(problem: "Problem") -> Model:
    scenario, users = problem.scenario, problem.users
    noise_w = scenario.noise_w.min()
    fixed = problem.fixed_beamformer
    return Model(
        user_x=np.array(users[:, 0], float),
        offset_squared=(users[:, 1] - scenario.feed_y_m[:, None]) ** 2 + scenario.height_m**2,
        gain=np.sqrt(noise_w / scenario.noise_w) * np.ones(len(users)),
        split_amplitudes=np.sqrt(split_shares(scenario, np.zeros(scenario.antennas))),
        fixed_feed=np.ones(scenario.waveguides, complex) * (1 if fixed is None else fixed.conj()),
        sites=scenario.site_positions_m.copy(),
        waveguides=scenario.waveguides,
        antennas=scenario.antennas,
        users=len(users),
        split=POWER_SPLITS.index(scenario.power_split),
        feed_is_free=fixed is None,
        per_wavelength=1 / scenario.wavelength_m,
        effective_index=scenario.effective_index,
        attenuation=scenario.attenuation_per_m,
        jitter=0.5 * (2 * np.pi * problem.design_error_m / scenario.wavelength_m) ** 2,
        length=scenario.length_m,
        spacing=scenario.spacing_m * (1 - ROUNDING) if scenario.has_sites else scenario.spacing_m,
        snr_scale=float(scenario.power_w / noise_w * (scenario.wavelength_m / (4 * np.pi)) ** 2),
    )


def state_of(problem: "Problem", model: Model, design: Design) -> FloatArray:
    shares = shares_of(design.positions, design.power_ratios, model.attenuation)
    used = np.sqrt(shares.sum(axis=1)) if model.split == FREE else np.ones(model.waveguides)
    feed = used * design.beamformer.conj() if model.feed_is_free else np.minimum(used, 1)
    parts = design.positions.ravel(), np.sqrt(shares).ravel(), feed.real, feed.imag
    return np.concatenate(parts)


def design_of(problem: "Problem", model: Model, state: FloatArray) -> Design:
    count = model.waveguides * model.antennas
    positions, amplitudes = state[: 2 * count].reshape(2, model.waveguides, model.antennas)
    real, imaginary = state[2 * count :].reshape(2, -1)
    shares = amplitudes**2  # kernels return unit amplitudes and a unit feed
    if not model.feed_is_free:
        return problem.design(positions, shares * real[:, None] ** 2)
    return problem.design(
        positions, shares, (real - 1j * imaginary) * problem.scenario.power_w**0.5
    )
