"""Between the model's objects and the kernels' arrays. Plain Python."""

from functools import lru_cache
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.model import EQUAL, FREE, GUIDE, PATH, PROPORTIONAL, SHADOW, Model
from pinch.model.design import Design
from pinch.model.geometry import ROUNDING
from pinch.model.path_table import PathTable
from pinch.model.sight import Sight, merged
from pinch.model.system import System
from pinch.model.waveguide import proportional_shares, shares_of

SPLITS = {"free": FREE, "equal": EQUAL, "proportional": PROPORTIONAL}
NO_PATHS, NO_CEILINGS = np.zeros((0, 0, 0, 0), PATH), np.zeros((0, 0, 0))


@lru_cache(maxsize=1)
def model_of(system: System) -> Model:
    return model_in_sight(
        system, system.sight, None if system.scenario.is_line_of_sight else system.path_table
    )


def model_in_sight(system: System, seen: Sight, table: PathTable | None = None) -> Model:
    """Where the sight is of several draws, each draw's users follow the last one's."""
    scenario, guides = system.scenario, system.scenario.waveguides
    noise_w = scenario.noise_w.min()
    gain = np.sqrt(noise_w / scenario.noise_w) * np.ones(seen.user_x.shape[:-2])
    return Model(
        user_x=np.array(seen.user_x.ravel(), float),
        offset_squared=seen.offset_squared.reshape(-1, guides).T.copy(),
        gain=gain.ravel(),
        split_amplitudes=np.sqrt(proportional_shares(scenario)),
        guides=_guides(system, table),
        shadows=_shadows(seen, system),
        paths=NO_PATHS if table is None else _paths(table),
        ceilings=NO_CEILINGS if table is None else table.ceilings.swapaxes(0, 1).copy(),
        sites=scenario.site_positions_m.copy(),
        waveguides=guides,
        antennas=scenario.antennas,
        users=gain.size,
        split=SPLITS[scenario.power_split],
        feed_is_free=system.fixed_beamformer is None,
        chain=system.wiring.chain,
        per_wavelength=1 / scenario.wavelength_m,
        effective_index=scenario.effective_index,
        attenuation=scenario.attenuation_per_m,
        jitter=0.5 * (2 * np.pi * system.design_error_m / scenario.wavelength_m) ** 2,
        shade=scenario.shade,
        spacing=scenario.spacing_m * (1 - ROUNDING) if scenario.has_sites else scenario.spacing_m,
        snr_scale=float(scenario.power_w / noise_w * (scenario.wavelength_m / (4 * np.pi)) ** 2),
    )


def _paths(table: PathTable) -> Any:
    numbers = np.concatenate([table.squared_length, table.strength.view(float)], axis=-1)
    return np.ascontiguousarray(numbers.swapaxes(0, 1)).view(PATH)[..., 0].copy()


def _guides(system: System, table: PathTable | None) -> Any:
    guides, records = system.scenario.guides, np.zeros(system.scenario.waveguides, GUIDE)
    records["start"], records["end"], records["feed_x"] = (
        guides.start_m,
        guides.end_m,
        guides.feed_m,
    )
    records["fixed_feed"] = 1 if system.fixed_beamformer is None else system.fixed_beamformer.conj()
    if table is not None:
        records["origin"], records["cells_per_m"] = table.origin_m, 1 / table.cell_m
    if len(guides.sites_m):
        records["first_site"], records["site_stop"] = guides.site_ranges()
    return records


def _shadows(seen: Sight, system: System) -> Any:
    count, guides = system.scenario.waveguides, system.scenario.guides
    users, each = seen.user_x.size, [merged(start, stop, guides) for start, stop in seen.shadows]
    most = max((start.shape[-1] for start, _ in each), default=0)
    records = np.empty((count, users * max(len(each), 1), most), SHADOW)
    for path, both in enumerate(each):
        for name, ends in zip(("start", "stop"), both, strict=True):
            own = records[name][:, path * users : (path + 1) * users]
            own[..., ends.shape[-1] :] = np.inf
            own[..., : ends.shape[-1]] = ends.reshape(users, count, ends.shape[-1]).swapaxes(0, 1)
    return records


def state_of(system: System, model: Model, design: Design) -> FloatArray:
    shares = shares_of(system.scenario, design.positions, design.power_ratios)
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
        return system.design(
            positions, shares * real[:, None] ** 2, np.ones(model.waveguides, complex)
        )
    return system.design(positions, shares, (real - 1j * imaginary) * system.scenario.power_w**0.5)
