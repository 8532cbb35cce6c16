"""How a signal gets from an antenna to a point: the one primitive that users can replace."""

from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.returned import numeric
from pinch.validation import InputError


class Channel:
    """Free space. A channel of one's own overrides `paths`, and may begin from `super().paths`.

    The link is sum_p amplitude_p exp(-j 2 pi f (length_p + n_eff d) / c), where d is the guided
    distance. Both parts must vary slowly along a waveguide, so leave the phase to the lengths.
    The first path counts as the direct one: obstacles shadow it, and the room reflects it.
    """

    def paths(self, scenario: Any, antennas_m: FloatArray, users_m: FloatArray) -> tuple[Any, Any]:
        """Real or complex amplitudes, and lengths in metres; each (..., P) for points (..., 3)."""
        length_m = np.linalg.norm(users_m - antennas_m, axis=-1, keepdims=True)
        return free_space(scenario.wavelength_m, length_m), length_m


def free_space(wavelength_m: float, length_m: FloatArray) -> FloatArray:
    """lambda / (4 pi r)."""
    return 1 / (2 * (2 * np.pi / wavelength_m) * length_m)


def channel_of(field: str, given: object) -> Channel | None:
    if not isinstance(given, Channel):
        raise InputError(
            f"{field} must be a pinch.Channel, or null for line of sight; not {given!r}"
        )
    return None if type(given) is Channel else given


def checked_paths(scenario: Any, antennas_m: FloatArray, users_m: FloatArray) -> tuple[Any, Any]:
    """The amplitudes and lengths of the scenario's channel, (..., P), for points (..., 3).

    Raises InputError for a result of the wrong form.
    """
    channel = scenario.channel or Channel()
    name = f"channel {type(channel).__name__}"
    antennas_m, users_m = np.broadcast_arrays(antennas_m, users_m)
    if scenario.channel is None:
        found = channel.paths(scenario, antennas_m, users_m)
    else:  # on copies, as it may work in place
        found = channel.paths(scenario, antennas_m.copy(), users_m.copy())
    if not isinstance(found, tuple | list) or len(found) != 2:
        raise InputError(f"{name} must return two arrays, the amplitudes and the lengths")
    amplitude, length_m = (numeric(name, one) for one in found)
    points = users_m.shape[:-1]
    if (
        not amplitude.size
        or {one.shape[:-1] for one in (amplitude, length_m)} != {points}
        or amplitude.shape != length_m.shape
    ):
        raise InputError(
            f"{name} returns shapes {amplitude.shape} and {length_m.shape} for points "
            f"{users_m.shape}; both must be ({', '.join(map(str, points))}, P), with P paths"
        )
    if np.iscomplexobj(length_m) and length_m.imag.any():
        raise InputError(f"{name} returns complex lengths; return the amplitudes first")
    length_m = length_m.real
    if not (is_sound := np.isfinite(amplitude) & np.isfinite(length_m) & (length_m >= 0)).all():
        at = np.unravel_index(is_sound.argmin(), is_sound.shape)
        raise InputError(
            f"{name} gives the amplitude {amplitude[at]:g} and the length {length_m[at]:g} m from "
            f"{antennas_m[at[:-1]].round(3).tolist()} to {users_m[at[:-1]].round(3).tolist()}; "
            "both must be finite, and the second, the length, at least 0"
        )
    return amplitude, length_m
