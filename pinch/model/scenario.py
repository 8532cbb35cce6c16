"""The room, the waveguides and the hardware."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import BoolArray, FloatArray
from pinch.model import geometry, scenario_checks
from pinch.model import reflections as mirrors
from pinch.model.draw import Disturbance, disturbance_of
from pinch.model.layout import Waveguide, layout_of
from pinch.model.obstacles import Obstacles, obstacle_list
from pinch.model.ports import Ports
from pinch.model.propagation import Channel, channel_of, checked_paths
from pinch.model.scenario_checks import DB_PER_NEPER
from pinch.model.users import as_points, first_outside
from pinch.validation import (
    InputError,
    check_settings,
    flag,
    number,
    numbers,
    one_of,
    one_or_more_numbers,
    positive,
    setting,
    whole_number,
)

SPEED_OF_LIGHT = 299_792_458.0
LOSS_TANGENTS = {"ptfe": 2e-4, "low_loss": 2.1225e-5}
DEFAULT_EXTRACTED_SHARE = 0.9

MAX_WAVEGUIDES = MAX_ARRAY_ELEMENTS = 1024
POWER_SPLITS = "free", "equal", "equal_shares", "proportional"
MAX_SIZE_M = 1e5
HEADROOM_M = 1.0


@dataclass(frozen=True)
class Scenario:
    """N waveguides above the floor [0, length_m] x [0, width_m], along x unless they are listed.

    docs/model.md maps each field to the paper's symbol and gives the source of its default;
    hardware.md, rooms.md, channels.md and time.md beside it have the further fields.
    A field left at None follows the others; the properties give the value in force.
    """

    waveguides: int = setting(2, whole_number, 1, MAX_WAVEGUIDES)
    antennas: int = setting(3, whole_number)
    length_m: float = setting(40.0, positive, MAX_SIZE_M)
    width_m: float = setting(40.0, positive, MAX_SIZE_M)
    height_m: float = setting(3.0, positive, MAX_SIZE_M)
    carrier_hz: float = setting(28e9, number, 1e6, 1e13)
    effective_index: float = setting(1.42, number, 1, 20)
    permittivity: float = setting(2.1, number, 1)
    loss_tangent: float = setting(LOSS_TANGENTS["ptfe"], number, 0)
    power_dbm: float = setting(30.0, number, -300, 300)
    noise_dbm: float | Sequence[float] = setting(-90.0, one_or_more_numbers, -300, 300)
    min_spacing_m: float | None = setting(None, number, 1e-9)
    waveguide_y_m: Sequence[float] | None = setting(None, numbers)
    attenuation_db_per_m: float | None = setting(None, number, 0)
    power_split: str = setting("free", one_of, POWER_SPLITS)
    coupling_ratio: float | None = setting(None, positive, 1)
    site_pitch_m: float | None = setting(None, number)
    sites_m: Sequence[float] | None = setting(None, numbers)
    position_error_m: float = setting(0.0, number, 0)
    layout: str | Sequence[Waveguide] = setting("parallel", layout_of)
    waveguide_x_m: geometry.Spans | None = setting(None, geometry.span_list)
    feed: str = setting("end", one_of, geometry.FEEDS)
    user_height_m: float = setting(0.0, number, 0)
    obstacles: Sequence[Mapping[str, Any]] = setting((), obstacle_list)
    blockage_db: float | None = setting(None, number, 0, 1000)
    user_error_m: float = setting(0.0, number, 0, MAX_SIZE_M)
    blockage_per_m: float = setting(0.0, number, 0)
    rician_k_db: float | None = setting(None, number, -300, 300)
    adaptive_beamformer: bool = setting(False, flag)
    # Out of the hash, as a user's channel need not have one.
    channel: Channel | None = field(
        default=None, hash=False, metadata={"rule": channel_of, "limits": ()}
    )
    channel_on_arrays: bool = setting(True, flag)
    reflections: str | Sequence[float] | None = setting(None, mirrors.material)
    ceiling_m: float | None = setting(None, positive, MAX_SIZE_M)
    bandwidth_hz: float = setting(0.0, number, 0)
    circuit_power_dbm: float = setting(20.0, number, -300, 300)
    free_count: bool = setting(False, flag)
    disturbance: Disturbance | None = field(
        default=None, hash=False, metadata={"rule": disturbance_of, "limits": ()}
    )
    slot_s: float = setting(1.0, positive)
    antenna_speed_m_per_s: float | None = setting(None, number, 0)
    start_positions_m: Sequence[Sequence[float]] | None = setting(None, geometry.position_rows)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.listed:
            scenario_checks.check_listed(self, usual_count=Scenario.waveguides)
            object.__setattr__(self, "waveguides", len(self.listed))
        scenario_checks.check_together(self)

    def changed(self, **fields: Any) -> "Scenario":
        """dataclasses.replace, remembered: a scheme asks for the same change at every solve."""
        # Two objects of the user's may print alike.
        key = repr(fields), id(fields.get("channel")), id(fields.get("disturbance"))
        if (variant := self._variants.get(key)) is None:
            if len(self._variants) > 256 + self.waveguides:
                self._variants.clear()
            variant = self._variants[key] = replace(self, **self._following(fields) | fields)
        return variant

    def _following(self, changes: dict[str, Any]) -> dict[str, Any]:
        """What must change along with these fields. Fewer antennas start where the first do."""
        following: dict[str, Any] = {}
        if not isinstance(layout := changes.get("layout", ""), str):
            following["waveguides"] = len(layout)
        if self.start_positions_m and "antennas" in changes:
            starts_m = [row[: changes["antennas"]] for row in self.start_positions_m]
            following["start_positions_m"] = starts_m
        return following

    @cached_property
    def _variants(self) -> dict[tuple[str, int, int], "Scenario"]:
        return {}

    @property
    def lossless(self) -> "Scenario":
        return self.changed(loss_tangent=0.0, attenuation_db_per_m=None)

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
        return isinstance(self.noise_dbm, tuple)

    @property
    def has_sites(self) -> bool:
        return self.site_pitch_m is not None or self.sites_m is not None

    @property
    def switches_antennas(self) -> bool:
        """Whether each antenna is either off, or radiates as much as its neighbours."""
        return self.free_count and self.power_split == "equal" and self.antennas > 1

    @property
    def listed(self) -> tuple[Waveguide, ...]:
        """The waveguides of a `layout` that lists them; none if it is a name."""
        return () if isinstance(self.layout, str) else tuple(self.layout)

    @property
    def ports(self) -> int:
        """How many entries a channel and a beamformer have. By default each waveguide has one."""
        return len(self.guides.ports)

    @property
    def top_m(self) -> float:
        """The height of the highest waveguide, or `height_m` if that is more."""
        return max([self.height_m, *(max(one.start_m[2], one.end_m[2]) for one in self.listed)])

    @property
    def longest_m(self) -> float:
        """No position on a waveguide is larger."""
        return max((one.length_m for one in self.listed), default=self.length_m)

    @property
    def reach_m(self) -> float:
        """How far an antenna can move before each slot; infinity where that is no limit."""
        if self.antenna_speed_m_per_s is None:
            return math.inf
        return self.antenna_speed_m_per_s * self.slot_s

    @property
    def is_array(self) -> bool:
        return self.layout in ("array", "points")

    @property
    def size_m(self) -> tuple[float, float, float]:
        """The room's length, width and height: `ceiling_m`, or a metre above the waveguides."""
        return self.length_m, self.width_m, self.ceiling_m or self.top_m + HEADROOM_M

    @property
    def is_line_of_sight(self) -> bool:
        """Whether each link is one path through free space."""
        return self.channel is None and self.reflections is None

    def paths(self, antennas_m: ArrayLike, users_m: ArrayLike) -> tuple[Any, FloatArray]:
        """Amplitudes and lengths, each (..., P), between points (..., 3) that broadcast.

        The channel's first path, then any six reflections of it, then its other paths. Obstacles
        are left out.
        """
        antennas, users = np.asarray(antennas_m, float), np.asarray(users_m, float)
        own = checked_paths(self, antennas, users)
        if self.reflections is None:
            return own
        antennas, images = antennas[..., None, :], mirrors.images(users, self.size_m)
        amplitude, length_m = (one[..., 0] for one in checked_paths(self, antennas, images))
        eta = mirrors.permittivity(self.reflections, self.carrier_hz)
        echoes = amplitude * mirrors.coefficients(eta, images - antennas), length_m
        amplitude, length_m = (
            np.concatenate([one[..., :1], echo, one[..., 1:]], axis=-1)
            for one, echo in zip(own, echoes, strict=True)
        )
        return amplitude, length_m

    @property
    def is_disturbed(self) -> bool:
        """Whether designs are judged over random draws."""
        is_set = self.rician_k_db is not None or self.disturbance is not None
        return bool(self.position_error_m or self.user_error_m or self.blockage_per_m or is_set)

    @property
    def shade(self) -> float:
        """The part of its amplitude that a blocked link keeps."""
        return 0.0 if self.blockage_db is None else float(10 ** (-self.blockage_db / 20))

    @property
    def proportional_ratio(self) -> float:
        """`coupling_ratio`, or the ratio at which a lossless waveguide radiates 90% in all."""
        if self.coupling_ratio is not None:
            return self.coupling_ratio
        return float(1 - (1 - DEFAULT_EXTRACTED_SHARE) ** (1 / self.antennas))

    @cached_property
    def noise_w(self) -> FloatArray:
        """sigma^2, shape (1,) or (users,)."""
        noise_w = 10 ** (np.atleast_1d(np.asarray(self.noise_dbm, dtype=float)) / 10 - 3)
        noise_w.flags.writeable = False  # it is shared by every solve
        return noise_w

    @cached_property
    def path_count(self) -> int:
        """How many paths each link has, P."""
        if self.is_line_of_sight:
            return 1
        antenna_m = self.guides.points_m(self.guides.start_m[:, None])[0, 0]
        user_m = 0.382 * self.length_m, 0.382 * self.width_m, self.user_height_m
        return int(self.paths([antenna_m], [user_m])[1].shape[-1])

    @cached_property
    def obstacle_shapes(self) -> Obstacles:
        return Obstacles(self.obstacles)

    @cached_property
    def guides(self) -> geometry.Waveguides:
        sites_m = geometry.sites(self.longest_m, self.site_pitch_m, self.sites_m)
        origin_m, direction, spans, ports = self._listed_lines() if self.listed else self._rows()
        keys = list(map(tuple, spans.tolist()))
        packed = {span: self._packed(span, sites_m) for span in dict.fromkeys(keys)}
        start_m, end_m = spans.T.copy()
        packed_m = np.array([packed[span] for span in keys])
        return geometry.Waveguides(origin_m, direction, start_m, end_m, ports, sites_m, packed_m)

    def _rows(self) -> tuple[FloatArray, FloatArray, FloatArray, Ports]:
        """The origins, directions, spans and ports of a named layout, whose positions are x."""
        count, layout = self.waveguides, str(self.layout)
        y_m = geometry.rows(layout, count, self.width_m, self.wavelength_m, self.waveguide_y_m)
        spans = geometry.spans(layout, count, self.length_m, self.waveguide_x_m).astype(float)
        feeds_m = spans[:, 0].copy() if self.feed == "end" else spans.sum(axis=1) / 2
        origin_m = np.column_stack([np.zeros(count), y_m, np.full(count, self.height_m)])
        direction = np.tile([1.0, 0.0, 0.0], (count, 1))
        return origin_m, direction, spans, Ports.plain(feeds_m, self.effective_index)

    def _listed_lines(self) -> tuple[FloatArray, FloatArray, FloatArray, Ports]:
        """The same for listed waveguides."""
        origin_m, far_m = np.array([(one.start_m, one.end_m) for one in self.listed]).swapaxes(0, 1)
        lengths_m = np.array([[one.length_m] for one in self.listed])
        ports = geometry.listed_ports(self.listed, self.effective_index)
        return origin_m, (far_m - origin_m) / lengths_m, lengths_m * [0, 1], ports

    def _packed(self, span_m: Sequence[float], sites_m: FloatArray) -> FloatArray:
        positions = geometry.packed(self.antennas, self.spacing_m, span_m, sites_m)
        if len(positions) < self.antennas:
            where = f"length_m={self.length_m:g}"
            if span_m != (0, self.length_m):
                where = f"the span [{span_m[0]:g}, {span_m[1]:g}] m (layout, waveguide_x_m)"
            raise InputError(
                f"antennas={self.antennas} do not fit on the waveguide: with {where}"
                f"{', the given sites' * self.has_sites} and min_spacing_m={self.spacing_m:g} "
                f"there is room for {len(positions)}; lower antennas or min_spacing_m"
            )
        return positions

    @property
    def feed_y_m(self) -> FloatArray:
        """D_n: `waveguide_y_m`, or the layout's."""
        return self.guides.y_m.copy()

    @property
    def site_positions_m(self) -> FloatArray:
        """The sites of every waveguide, ascending; empty where antennas may go anywhere."""
        return self.guides.sites_m

    @property
    def packed_positions_m(self) -> FloatArray:
        """The first waveguide's antennas, as near to its start as C2 and the sites allow."""
        return self.guides.packed_m[0]

    def points_m(self, positions_m: FloatArray) -> FloatArray:
        """Where antennas at positions (..., N, M) are in the room, (..., N, M, 3)."""
        return self.guides.points_m(np.asarray(positions_m, float))

    def heights_m(self, users: FloatArray) -> FloatArray:
        """Of users (..., 2) or (..., 3); the result is (...)."""
        return (
            users[..., 2] if users.shape[-1] == 3 else np.full(users.shape[:-1], self.user_height_m)
        )

    def first_misplaced(self, points: FloatArray) -> tuple[int, str] | None:
        """The index of the first point where no user can be, and what to say of it."""
        outside = first_outside(points, self.length_m, self.width_m, self.top_m)
        if self.listed and not outside:
            outside = scenario_checks.first_on_a_waveguide(self, points)
        if outside or not self.obstacles:
            return outside
        inside = np.argwhere(self.obstacle_shapes.contain(points, self.heights_m(points)))
        return (
            (inside[0, 0], f"is inside obstacles[{inside[0, 1]}]; move one of them")
            if len(inside)
            else None
        )

    def in_obstacle(self, points: FloatArray) -> BoolArray:
        """For points (..., 2) or (..., 3); the result is (...)."""
        return np.asarray(self.obstacle_shapes.contain(points, self.heights_m(points)).any(axis=-1))

    def with_heights(self, users: FloatArray) -> FloatArray:
        """From users (..., 2) or (..., 3) to (..., 3)."""
        return np.concatenate([users[..., :2], self.heights_m(users)[..., None]], axis=-1)

    def check_users(self, users: ArrayLike) -> FloatArray:
        """A copy of `users` as floats, (K, 2) or (K, 3), after checking where they stand."""
        points = as_points(users)
        if misplaced := self.first_misplaced(points):
            index, fault = misplaced
            raise InputError(f"users[{index}] = {points[index].tolist()} {fault}")
        if self.has_noise_per_user and len(self.noise_w) != len(points):
            raise InputError(
                f"noise_dbm lists {len(self.noise_w)} values for {len(points)} users; "
                "give one number, or one for each user"
            )
        return points
