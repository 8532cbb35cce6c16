"""The room, the waveguides and the hardware."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray
from pinch.validation import InputError, number, numbers, one_of, positive, whole_number

SPEED_OF_LIGHT = 299_792_458.0
DB_PER_NEPER = 20 / math.log(10)
LOSS_TANGENTS = {"ptfe": 2e-4, "low_loss": 2.1225e-5}
POWER_SPLITS = ("free", "equal", "proportional")
DEFAULT_EXTRACTED_SHARE = 0.9

MAX_WAVEGUIDES = MAX_ANTENNAS = 64
MAX_USERS = 1024
MAX_WAVELENGTHS = 10_000_000
MAX_SITES = 1_000_000
# Beyond this, exp(2 alpha x) leaves the range of float64.
MAX_GUIDED_LOSS_DB = 2500.0
# Lets a spacing or a site that is right on paper survive rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Scenario:
    """N waveguides along x, fed at x = 0, above the floor [0, length_m] x [0, width_m].

    docs/model.md maps each field to the paper's symbol and gives the source of its default.
    A field left at None follows the others; the properties give the value in force.
    """

    waveguides: int = 2
    antennas: int = 3
    length_m: float = 40.0
    width_m: float = 40.0
    height_m: float = 3.0
    carrier_hz: float = 28e9
    effective_index: float = 1.42
    permittivity: float = 2.1
    loss_tangent: float = LOSS_TANGENTS["ptfe"]
    power_dbm: float = 30.0
    noise_dbm: float | Sequence[float] = -90.0
    min_spacing_m: float | None = None
    waveguide_y_m: Sequence[float] | None = None
    attenuation_db_per_m: float | None = None
    power_split: str = "free"
    coupling_ratio: float | None = None
    site_pitch_m: float | None = None
    sites_m: Sequence[float] | None = None
    position_error_m: float = 0.0

    def __post_init__(self) -> None:
        def check(field: str, rule: Any, *limits: object, optional: bool = False) -> None:
            value = getattr(self, field)
            if not (optional and value is None):
                object.__setattr__(self, field, rule(field, value, *limits))

        check("waveguides", whole_number, 1, MAX_WAVEGUIDES)
        check("antennas", whole_number, 1, MAX_ANTENNAS)
        for size in ("length_m", "width_m", "height_m"):
            check(size, positive, 1e5)
        check("carrier_hz", number, 1e6, 1e13)
        check("effective_index", number, 1, 20)
        check("permittivity", number, 1)
        check("loss_tangent", number, 0)
        check("power_dbm", number, -300, 300)
        check("noise_dbm", numbers if self.has_noise_per_user else number, -300, 300)
        check("min_spacing_m", number, 1e-9, optional=True)
        check("waveguide_y_m", numbers, 0, self.width_m, optional=True)
        check("attenuation_db_per_m", number, 0, optional=True)
        check("power_split", one_of, POWER_SPLITS)
        check("coupling_ratio", positive, 1, optional=True)
        check("site_pitch_m", number, self.length_m / MAX_SITES, optional=True)
        check("sites_m", numbers, 0, self.length_m, optional=True)
        check("position_error_m", number, 0, self.length_m)
        self._check_combinations()

    def _check_combinations(self) -> None:
        if self.waveguide_y_m is not None and len(self.waveguide_y_m) != self.waveguides:
            raise InputError(
                f"waveguide_y_m lists {len(self.waveguide_y_m)} positions for "
                f"waveguides={self.waveguides}; give one for each, or none for an even layout"
            )
        if self.site_pitch_m is not None and self.sites_m is not None:
            raise InputError("site_pitch_m and sites_m are both set; keep one of them")
        if self.length_m / self.wavelength_m > MAX_WAVELENGTHS:
            raise InputError(
                f"length_m={self.length_m:g} at carrier_hz={self.carrier_hz:g} is above the limit "
                f"of {MAX_WAVELENGTHS:,} wavelengths; lower one of them"
            )
        if self.attenuation_per_m * DB_PER_NEPER * self.length_m > MAX_GUIDED_LOSS_DB:
            raise InputError(
                f"the waveguide loses more than the limit of {MAX_GUIDED_LOSS_DB:g} dB over its "
                "length; lower length_m, loss_tangent or attenuation_db_per_m"
            )
        room = len(self.packed_positions_m)
        if room < self.antennas:
            where = "the given sites" if self.has_sites else f"length_m={self.length_m:g}"
            raise InputError(
                f"antennas={self.antennas} do not fit on the waveguide: with {where} and "
                f"min_spacing_m={self.spacing_m:g} there is room for {room}; lower antennas "
                "or min_spacing_m"
            )

    @classmethod
    def preset(cls, name: str, **fields: Any) -> "Scenario":
        """The scenario for a waveguide material, `ptfe` or `low_loss`, with other fields set."""
        material = one_of("preset", name, list(LOSS_TANGENTS))
        return cls(**{"loss_tangent": LOSS_TANGENTS[material], **fields})

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_hz

    @property
    def attenuation_per_m(self) -> float:
        """alpha, the decay of the amplitude: pi eps_r tan_delta / (n_eff lambda), unless given."""
        if self.attenuation_db_per_m is not None:
            return self.attenuation_db_per_m / DB_PER_NEPER
        loss = self.permittivity * self.loss_tangent
        return math.pi * loss / (self.effective_index * self.wavelength_m)

    @property
    def spacing_m(self) -> float:
        """gamma: `min_spacing_m`, or half a wavelength."""
        return self.wavelength_m / 2 if self.min_spacing_m is None else self.min_spacing_m

    @property
    def power_w(self) -> float:
        return float(10 ** (self.power_dbm / 10 - 3))

    @property
    def has_noise_per_user(self) -> bool:
        return isinstance(self.noise_dbm, Iterable) and not isinstance(self.noise_dbm, str)

    @property
    def has_sites(self) -> bool:
        return self.site_pitch_m is not None or self.sites_m is not None

    @property
    def proportional_ratio(self) -> float:
        """`coupling_ratio`, or the ratio at which a lossless waveguide radiates 90% in all."""
        if self.coupling_ratio is not None:
            return self.coupling_ratio
        return float(1 - (1 - DEFAULT_EXTRACTED_SHARE) ** (1 / self.antennas))

    @cached_property
    def noise_w(self) -> FloatArray:
        """sigma^2, shape (1,) or (users,)."""
        return 10 ** (np.atleast_1d(np.asarray(self.noise_dbm, dtype=float)) / 10 - 3)

    @cached_property
    def feed_y_m(self) -> FloatArray:
        """D_n: `waveguide_y_m`, or (n - 1/2) W / N."""
        if self.waveguide_y_m is not None:
            return np.array(self.waveguide_y_m)
        return (np.arange(self.waveguides) + 0.5) * self.width_m / self.waveguides

    @cached_property
    def site_positions_m(self) -> FloatArray:
        """The sites of every waveguide, ascending; empty where antennas may go anywhere."""
        if self.site_pitch_m is None:
            return np.unique(np.array(self.sites_m or (), dtype=float))
        count = int(self.length_m / self.site_pitch_m + ROUNDING) + 1
        return np.minimum(np.arange(count) * self.site_pitch_m, self.length_m)

    @cached_property
    def packed_positions_m(self) -> FloatArray:
        """One waveguide's antennas, as near to the feed as C2 and the sites allow."""
        if not self.has_sites:
            packed = np.arange(self.antennas) * self.spacing_m
            return np.minimum(packed[packed <= self.length_m * (1 + ROUNDING)], self.length_m)
        sites, index, chosen = self.site_positions_m, 0, list[int]()
        while index < len(sites) and len(chosen) < self.antennas:
            chosen.append(index)
            index = int(np.searchsorted(sites, sites[index] + self.spacing_m * (1 - ROUNDING)))
        return sites[chosen]

    def check_users(self, users: ArrayLike) -> FloatArray:
        """A copy of `users` as floats of shape (K, 2), after checking them against the floor."""
        try:
            points = np.array(users, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"users must be numbers of shape (K, 2): {error}") from None
        if points.ndim != 2 or points.shape[1] != 2 or not len(points):
            raise InputError(f"users must have shape (K, 2) with K >= 1, not {points.shape}")
        whole_number("users", len(points), high=MAX_USERS)
        inside = (points >= 0) & (points <= (self.length_m, self.width_m))
        if not inside.all():
            index = int(np.argmin(inside.all(axis=1)))
            raise InputError(
                f"users[{index}] = {points[index].tolist()} is not in the area [0, "
                f"{self.length_m:g}] x [0, {self.width_m:g}] m; move it or set length_m and width_m"
            )
        if self.has_noise_per_user and len(self.noise_w) != len(points):
            raise InputError(
                f"noise_dbm lists {len(self.noise_w)} values for {len(points)} users; "
                "give one number, or one for each user"
            )
        return points
