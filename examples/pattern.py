"""A channel of one's own: a radiation pattern, read from a table as field solvers export it."""

from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import pinch

EXAMPLE = Path(__file__).with_name("pattern.csv")  # a made-up beam that leans along the waveguide


class Pattern(pinch.Channel):
    """path: a CSV file with a header, and a row of theta, phi and the gain for each direction.

    Theta is from the z axis, which points up, and phi from the x axis, along the waveguide; both
    are in degrees. The gain is in dBi.
    """

    def __init__(self, path=EXAMPLE):
        rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2))
        (thetas, down), (phis, around) = (
            np.unique(angles, return_inverse=True) for angles in (rows[:, 0], rows[:, 1] % 360)
        )
        field = np.full((len(thetas), len(phis)), np.nan)
        field[down, around] = 10 ** (rows[:, 2] / 20)
        if np.isnan(field).any() or thetas[0] > 0 or thetas[-1] < 180:
            raise pinch.InputError(f"path {path} must have every phi for each theta from 0 to 180")
        # One more column at each end closes the circle.
        phis, field = (
            np.r_[phis[-1] - 360, phis, phis[0] + 360],
            np.c_[field[:, -1], field, field[:, 0]],
        )
        self.field = RegularGridInterpolator((thetas, phis), field)

    def paths(self, scenario, antennas_m, users_m):
        amplitude, length_m = super().paths(scenario, antennas_m, users_m)
        x, y, z = np.moveaxis(users_m - antennas_m, -1, 0)
        theta, phi = np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360
        return amplitude * self.field((theta, phi))[..., None], length_m
