"""A channel of one's own: a radiation pattern, read from a table as field solvers export it."""

import re
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import pinch

EXAMPLE = Path(__file__).with_name("pattern.csv")  # a made-up beam that leans along the waveguide


class Pattern(pinch.Channel):
    """path: a table with a row for each direction, and columns headed theta, phi and gain.

    Theta is from the z axis, which points up, and phi from the x axis, along the waveguide. Both
    are in degrees, unless their headings say rad.
    column: the gain's heading, where the table has several.
    in_db: whether the gain is in dBi or is a linear power gain, where its heading does not say.
    """

    def __init__(self, path=EXAMPLE, column=None, in_db=None):
        table = pinch.read_table(path)
        theta, phi = degrees(table, "theta|θ"), degrees(table, "phi|φ")
        gain = field_gain(table, column or heading(table, "gain|directivity|dir\\b|dbi"), in_db)
        self.field = interpolator(theta, phi, gain)

    def paths(self, scenario, antennas_m, users_m):
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        x, y, z = np.moveaxis(users_m - antennas_m, -1, 0)
        theta, phi = np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360
        return amplitude * self.field((theta, phi))[..., None], length_m


def heading(table, pattern):
    """The one heading that matches."""
    found = [name for name in table if re.search(pattern, name, re.IGNORECASE)]
    if len(found) != 1:
        raise pinch.InputError(
            f"path needs one column like {pattern}, and has {', '.join(table)}; rename the "
            "columns, or choose the gain's with `column`"
        )
    return found[0]


def degrees(table, names):
    name = heading(table, f"^({names})")
    return np.degrees(table[name]).round(3) if "rad" in name.lower() else table[name]


def field_gain(table, name, in_db):
    """The factor on the amplitude, which is the root of the power gain."""
    if name not in table:
        raise pinch.InputError(f"column must be one of {', '.join(table)}, not {name!r}")
    if in_db is None and "db" not in name.lower() and table[name].min() >= 0:
        raise pinch.InputError(f"the column '{name}' may be in dBi or linear; set in_db")
    return table[name] ** 0.5 if in_db is False else 10 ** (table[name] / 20)


def interpolator(theta, phi, gain):
    """A function of (theta, phi) over the whole sphere."""
    # Some solvers run theta from -180 to 180, and phi over half the circle.
    is_pole = theta % 180 == 0
    is_folded = theta.min() < 0 or theta.max() > 180
    if is_folded:
        theta, gain = np.r_[theta, theta[is_pole]], np.r_[gain, gain[is_pole]]
        phi = np.r_[phi, phi[is_pole] + 180]
        theta = (theta + 180) % 360 - 180
        theta, phi = np.abs(theta), phi + 180 * (theta < 0)
    thetas, down = np.unique(theta, return_inverse=True)
    phis, around = np.unique(phi % 360, return_inverse=True)
    field = np.full((len(thetas), len(phis)), np.nan)
    field[down, around] = gain
    is_whole = thetas[0] == 0 and thetas[-1] == 180 and np.diff([*phis, phis[0] + 360]).max() <= 120
    if np.isnan(field).any() or not is_whole:
        raise pinch.InputError("path must have every phi of the circle for each theta, 0 to 180")
    if np.abs(field[down, around] - gain).max() > 0.05 * gain.max():
        raise pinch.InputError("path has several gains for one direction; keep one frequency")
    # One more column at each end closes the circle.
    phis = np.r_[phis[-1] - 360, phis, phis[0] + 360]
    return RegularGridInterpolator((thetas, phis), np.c_[field[:, -1], field, field[:, 0]])
