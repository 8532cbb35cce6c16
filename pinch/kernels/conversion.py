"""Between the model's objects and the kernels' arrays. Plain Python."""

from functools import lru_cache

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.model import EQUAL, FREE, PROPORTIONAL, Model
from pinch.model.channel import offsets_squared
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.model.system import System
from pinch.model.waveguide import shares_of, split_shares

SPLITS = {"free": FREE, "equal": EQUAL, "proportional": PROPORTIONAL}


@lru_cache(maxsize=1)
def model_of(system: System) -> Model:
    scenario, users = system.scenario, system.users
    noise_w = scenario.noise_w.min()
    fixed = system.fixed_beamformer
    return Model(
        user_x=np.array(users[:, 0], float),
        offset_squared=offsets_squared(scenario, users).T.copy(),
        gain=np.sqrt(noise_w / scenario.noise_w) * np.ones(len(users)),
        split_amplitudes=np.sqrt(split_shares(scenario, np.zeros(scenario.antennas))),
        fixed_feed=np.ones(scenario.waveguides, complex) * (1 if fixed is None else fixed.conj()),
        sites=scenario.site_positions_m.copy(),
        waveguides=scenario.waveguides,
        antennas=scenario.antennas,
        users=len(users),
        split=SPLITS[scenario.power_split],
        feed_is_free=fixed is None,
        per_wavelength=1 / scenario.wavelength_m,
        effective_index=scenario.effective_index,
        attenuation=scenario.attenuation_per_m,
        jitter=0.5 * (2 * np.pi * system.design_error_m / scenario.wavelength_m) ** 2,
        length=scenario.length_m,
        spacing=scenario.spacing_m * (1 - ROUNDING) if scenario.has_sites else scenario.spacing_m,
        snr_scale=float(scenario.power_w / noise_w * (scenario.wavelength_m / (4 * np.pi)) ** 2),
    )


def state_of(system: System, model: Model, design: Design) -> FloatArray:
    shares = shares_of(design.positions, design.power_ratios, model.attenuation)
    used = np.sqrt(shares.sum(axis=1)) if model.split == FREE else np.ones(model.waveguides)
    feed = used * design.beamformer.conj() if model.feed_is_free else np.minimum(used, 1)
    parts = design.positions.ravel(), np.sqrt(shares).ravel(), feed.real, feed.imag
    return np.concatenate(parts)


def design_of(system: System, model: Model, state: FloatArray) -> Design:
    count = model.waveguides * model.antennas
    positions, amplitudes = state[: 2 * count].reshape(2, model.waveguides, model.antennas)
    real, imaginary = state[2 * count :].reshape(2, -1)
    shares = amplitudes**2  # kernels return unit amplitudes and a unit feed
    if not model.feed_is_free:
        return system.design(positions, shares * real[:, None] ** 2)
    return system.design(positions, shares, (real - 1j * imaginary) * system.scenario.power_w**0.5)
