"""Any channel's paths along the waveguides, as cubics that compiled code can evaluate.

Each cell has a cubic for length^2 and for amplitude times length. In free space and for its
mirror images the first is a parabola and the second nearly constant, so both are all but exact.
"""

from typing import NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model import reflections
from pinch.model.channel import open_paths
from pinch.model.propagation import free_space
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, Sight

# Cells are about this part of the nearest user's distance, unless that would make too many.
FINENESS, MOST_CELLS, MOST_CUBICS = 8, 2000, 600_000
STEPS = 3  # between the four nodes of a cell
FROM_NODES = np.linalg.inv(np.vander(np.linspace(0, 1, STEPS + 1), increasing=True)).T
LEAST_LENGTH_M = 1e-3


class PathTable(NamedTuple):
    """Waveguide n's cells begin at origin_m[n], and are cell_m[n] long. Amplitudes are in units
    of lambda / 4 pi.

    squared_length, strength: coefficients of the part t of a cell, (K, N, cells, P, 4).
    ceilings: the most that sum_p |amplitude_p| is in each third of a cell, with the shadows,
        (K, N, 3 cells). For a user's channel that is an estimate, from the nodes.
    """

    origin_m: FloatArray
    cell_m: FloatArray
    squared_length: FloatArray
    strength: ComplexArray
    ceilings: FloatArray


def path_table(
    scenario: Scenario, seen: Sight, fixed_m: FloatArray | None, most_cubics: int = MOST_CUBICS
) -> PathTable:
    """seen: of users (K, 3), with no further axis."""
    start_m, end_m = scenario.guides.start_m, scenario.guides.end_m
    if fixed_m is not None:
        start_m, end_m = fixed_m.min(axis=1), fixed_m.max(axis=1) + 1e-6
    count = open_paths(scenario, seen.of_user(0), start_m[:, None])[1].shape[-1]
    size = len(seen.users_m) * scenario.waveguides * count
    nearest_m = np.clip(seen.user_x, start_m[:, None], end_m[:, None]) if scenario.listed else None
    beyond_m = 0 if nearest_m is None else seen.user_x - nearest_m
    wanted = FINENESS * (end_m - start_m).max() / (seen.offset_squared + beyond_m**2).min() ** 0.5
    cells = int(np.clip(min(wanted + 1, most_cubics / size), 1, MOST_CELLS))
    nodes_m = np.linspace(start_m, end_m, STEPS * cells + 1, axis=1)
    step = max(NUMBERS_AT_ONCE // (size * STEPS * cells // len(seen.users_m)), 1)
    parts = [
        _of_users(scenario, seen.of_user(k, step), nodes_m)
        for k in range(0, len(seen.users_m), step)
    ]
    return PathTable(
        start_m, (end_m - start_m) / cells, *map(np.concatenate, zip(*parts, strict=True))
    )


def _of_users(
    scenario: Scenario, seen: Sight, nodes_m: FloatArray
) -> tuple[FloatArray, ComplexArray, FloatArray]:
    amplitude, length_m = open_paths(scenario, seen, nodes_m)
    amplitude = amplitude / free_space(scenario.wavelength_m, np.ones(1))
    if scenario.channel is None:
        highest = _highest_reflected(scenario, seen, nodes_m)
    else:
        highest = np.maximum(np.abs(amplitude[:, :, :-1]), np.abs(amplitude[:, :, 1:]))
    for path in range(len(seen.shadows)):
        highest[..., path] *= np.where(
            seen.hides(nodes_m[:, :-1], path, nodes_m[:, 1:]), scenario.shade, 1
        )
    length_m = np.maximum(length_m, LEAST_LENGTH_M)
    return _cubics(length_m**2), _cubics(amplitude * length_m + 0j), highest.sum(axis=-1)


def _cubics(values: np.ndarray) -> np.ndarray:
    return (
        np.lib.stride_tricks.sliding_window_view(values, STEPS + 1, axis=2)[:, :, ::STEPS]
        @ FROM_NODES
    )


def _highest_reflected(scenario: Scenario, seen: Sight, nodes_m: FloatArray) -> FloatArray:
    """Between each two nodes, a path is at its shortest, and its coefficient at its largest."""
    images = reflections.images(seen.users_m, scenario.size_m)
    points, guides = np.concatenate([seen.users_m[:, None], images], axis=1), scenario.guides
    along_m, squared = (part.swapaxes(1, 2)[:, :, None] for part in guides.seen_from(points))
    before, after = along_m - nodes_m[:, :-1, None], along_m - nodes_m[:, 1:, None]
    along = np.maximum(np.maximum(-before, after), 0), np.maximum(np.abs(before), np.abs(after))
    shortest, longest = (np.sqrt(x**2 + squared) for x in along)
    # A ray's part across its surface changes linearly from node to node.
    surfaces = np.arange(reflections.SURFACES)
    across = images[:, None, None, surfaces, reflections.AXES]
    across = across - guides.points_m(nodes_m)[..., reflections.AXES]
    ends = np.abs(across[:, :, :-1]), np.abs(across[:, :, 1:])
    cosines = np.minimum(*ends) / longest[..., 1:], np.maximum(*ends) / shortest[..., 1:]
    eta = reflections.permittivity(scenario.reflections or "", scenario.carrier_hz)
    highest = 1 / shortest
    highest[..., 1:] *= reflections.largest_coefficients(eta, cosines[0], np.minimum(cosines[1], 1))
    return highest
