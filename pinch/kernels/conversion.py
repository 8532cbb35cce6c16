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

SPLITS = {"free": FREE, "equal": EQUAL, "equal_shares": PROPORTIONAL, "proportional": PROPORTIONAL}
NO_PATHS, NO_CEILINGS = np.zeros((0, 0, 0, 0), PATH), np.zeros((0, 0, 0))
NO_REACH = np.zeros((2, 0))
# A listed layout's distances are rounded to this many decimals, so that a room which is turned or
# mirrored gives the kernels the very same numbers.
DECIMALS = 9


@lru_cache(maxsize=1)
def model_of(system: System) -> Model:
    return model_in_sight(
        system, system.sight, None if system.scenario.is_line_of_sight else system.path_table
    )


def model_in_sight(system: System, seen: Sight, table: PathTable | None = None) -> Model:
    """Where the sight is of several draws, each draw's users follow the last one's."""
    scenario, ports = system.scenario, system.scenario.guides.ports
    noise_w = scenario.noise_w.min()
    gain = np.sqrt(noise_w / scenario.noise_w) * np.ones(seen.users_m.shape[:-1])
    user_x, offset_squared = (
        ports.of_antennas(part.reshape(gain.size, -1).T, axis=0).copy()
        for part in (seen.nearest_m, seen.offset_squared)
    )
    if scenario.listed:
        user_x = user_x.round(DECIMALS)
        offset_squared = np.maximum(offset_squared.round(DECIMALS), 1e-18)
    is_even = scenario.power_split == "equal_shares"
    shares = np.full(scenario.antennas, 1 / scenario.antennas)
    reach_m = None if system.reach_m is None else ports.of_antennas(system.reach_m)
    return Model(
        user_x=user_x,
        offset_squared=offset_squared,
        gain=gain.ravel(),
        split_amplitudes=np.sqrt(shares if is_even else proportional_shares(scenario)),
        guides=_guides(system, table),
        shadows=ports.of_antennas(_shadows(seen, system), axis=0),
        paths=NO_PATHS if table is None else ports.of_antennas(_paths(table), axis=0),
        ceilings=NO_CEILINGS if table is None else _by_port(system, table.ceilings),
        sites=scenario.site_positions_m.copy(),
        reach=NO_REACH if reach_m is None else reach_m.reshape(2, -1).copy(),
        has_ports=not ports.are_plain,
        waveguides=len(ports),
        antennas=scenario.antennas,
        users=gain.size,
        split=SPLITS[scenario.power_split],
        feed_is_free=system.fixed_beamformer is None,
        chain=system.wiring.chain,
        per_wavelength=1 / scenario.wavelength_m,
        effective_index=float(ports.index.max()),
        attenuation=scenario.attenuation_per_m,
        jitter=0.5 * (2 * np.pi * system.design_error_m / scenario.wavelength_m) ** 2,
        shade=scenario.shade,
        spacing=scenario.spacing_m * (1 - ROUNDING) if scenario.has_sites else scenario.spacing_m,
        snr_scale=float(scenario.power_w / noise_w * (scenario.wavelength_m / (4 * np.pi)) ** 2),
    )


def _by_port(system: System, ceilings: FloatArray) -> FloatArray:
    return system.scenario.guides.ports.of_antennas(ceilings.swapaxes(0, 1), axis=0).copy()


def _paths(table: PathTable) -> Any:
    numbers = np.concatenate([table.squared_length, table.strength.view(float)], axis=-1)
    return np.ascontiguousarray(numbers.swapaxes(0, 1)).view(PATH)[..., 0].copy()


def _guides(system: System, table: PathTable | None) -> Any:
    guides, ports = system.scenario.guides, system.scenario.guides.ports
    records, owner = np.zeros(len(ports), GUIDE), ports.owner
    records["start"], records["end"] = guides.start_m[owner], guides.end_m[owner]
    # An antenna right at a feed counts as after it, and after the far end it could not move.
    records["feed_x"] = ports.at_m + 1e-9 * (ports.at_m >= records["end"])
    records["fixed_feed"] = 1 if system.fixed_beamformer is None else system.fixed_beamformer.conj()
    records["leader"], records["slowness"] = ports.first[owner], ports.index / ports.index.max()
    records["side"], records["sends"] = ports.side, ports.sends
    if table is not None:
        records["origin"], records["cells_per_m"] = table.origin_m[owner], 1 / table.cell_m[owner]
    if len(guides.sites_m):
        records["first_site"], records["site_stop"] = (one[owner] for one in guides.site_ranges())
    return records


def _shadows(seen: Sight, system: System) -> Any:
    count, guides = system.scenario.waveguides, system.scenario.guides
    users, each = (
        seen.users_m.size // 3,
        [merged(start, stop, guides) for start, stop in seen.shadows],
    )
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
