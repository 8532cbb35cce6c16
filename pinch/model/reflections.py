"""First-order reflections from the four walls, the floor and the ceiling.

The user is mirrored in each surface, so a reflected path leaves the antenna in its true direction.
Both ends are vertically polarized.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.validation import InputError, number, numbers, one_of

VACUUM_PERMITTIVITY = 8.8541878128e-12
# ITU-R P.2040-3, Table 3, as Sionna RT lists it. Each range has from and to in GHz, the relative
# permittivity, and the conductivity c f^d in S/m as c and d.
MATERIALS: dict[str, list[tuple[float, ...]]] = {
    "concrete": [(1, 100, 5.24, 0.0462, 0.7822)],
    "brick": [(1, 40, 3.91, 0.0238, 0.16)],
    "plasterboard": [(1, 100, 2.73, 0.0085, 0.9395)],
    "wood": [(0.001, 100, 1.99, 0.0047, 1.0718)],
    "glass": [(0.1, 100, 6.31, 0.0036, 1.3394), (220, 450, 5.79, 0.0004, 1.658)],
    "ceiling_board": [(1, 100, 1.48, 0.0011, 1.075), (220, 450, 1.52, 0.0029, 1.029)],
    "chipboard": [(1, 100, 2.58, 0.0217, 0.78)],
    "plywood": [(1, 40, 2.71, 0.33, 0)],
    "marble": [(1, 60, 7.074, 0.0055, 0.9262)],
    "metal": [(1, 100, 1, 1e7, 0)],
}
# The axis that each surface lies across: walls at x = 0 and L, at y = 0 and W, floor, ceiling.
AXES = np.repeat(np.arange(3), 2)
SURFACES = len(AXES)


def material(field: str, given: Any) -> str | tuple[float, ...]:
    """A name, or [relative permittivity, conductivity in S/m]."""
    if isinstance(given, str):
        return one_of(field, given, list(MATERIALS))
    if isinstance(given, Mapping) and len(given) == 2 and "permittivity" in given:
        given = given["permittivity"], given.get("conductivity_s_per_m", given.get("conductivity"))
    if len(pair := numbers(field, given, 0)) != 2:
        raise InputError(
            f"{field} must be a material or [permittivity, conductivity], not {given!r}"
        )
    number(f"{field}[0]", pair[0], 1)
    return pair


def permittivity(surface: str | Sequence[float], carrier_hz: float) -> complex:
    """eta = permittivity - j conductivity / (2 pi f eps_0)."""
    if isinstance(surface, str):
        ranges = MATERIALS[surface]
        known = [one for one in ranges if one[0] <= carrier_hz / 1e9 <= one[1]]
        if not known:
            spans = " and ".join(f"from {low:g} to {high:g} GHz" for low, high, *_ in ranges)
            raise InputError(
                f"reflections={surface} is known {spans}, and carrier_hz is {carrier_hz:g}; give "
                "reflections=[permittivity, conductivity]"
            )
        _, _, real, factor, power = known[0]
        surface = real, factor * (carrier_hz / 1e9) ** power
    return complex(surface[0], -surface[1] / (2 * np.pi * carrier_hz * VACUUM_PERMITTIVITY))


def planes(size_m: Sequence[float]) -> FloatArray:
    """Where each surface crosses its axis, (6,)."""
    return np.outer(size_m, [0.0, 1.0]).ravel()


def images(users_m: FloatArray, size_m: Sequence[float]) -> FloatArray:
    """Points (..., 3) mirrored in each surface, (..., 6, 3)."""
    is_across = AXES[:, None] == np.arange(3)
    return np.where(
        is_across, 2 * planes(size_m)[:, None] - users_m[..., None, :], users_m[..., None, :]
    )


def fresnel(eta: complex, cosine: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """For the field across the plane of incidence, and within it."""
    root = np.sqrt(eta - 1 + cosine**2) + 1e-150
    return (cosine - root) / (cosine + root), (eta * cosine - root) / (eta * cosine + root)


def coefficients(eta: complex, offset_m: FloatArray) -> ComplexArray:
    """For rays (..., 6, 3) from the antenna to the images; the result is (..., 6).

    At the floor and the ceiling a vertical field lies within the plane of incidence. At a wall the
    share t^2 / ((1 - z^2) (1 - n^2)) lies across it, for a ray with the components n along the
    wall's normal, t along the wall and z.
    """
    squares = offset_m**2
    squares /= squares.sum(axis=-1, keepdims=True)
    each = np.arange(SURFACES)
    normal, along, upward = (
        squares[..., each, AXES],
        squares[..., each, 1 - AXES % 2],
        squares[..., 2],
    )
    across, within = fresnel(eta, np.sqrt(normal))
    share = (along + 1e-30) / ((normal + along) * (along + upward) + 1e-30)
    return np.where(AXES == 2, within, share * across - (1 - share) * within)


def largest_coefficients(
    eta: complex, least_cosine: FloatArray, most_cosine: FloatArray
) -> FloatArray:
    """The most that each can be in size between these cosines, (..., 6).

    Across the plane it falls with the cosine, and is the larger. Within it, it has one minimum,
    at Brewster's angle.
    """
    (across, within), (_, other) = fresnel(eta, least_cosine), fresnel(eta, most_cosine)
    return np.where(AXES == 2, np.maximum(np.abs(within), np.abs(other)), np.abs(across))
