"""Random departures from the room that a design was made for. docs/rooms.md defines them.

Each kind has its own random stream, and each waveguide or antenna its own within that. So schemes
of different sizes meet the same draws as far as they can, and fewer draws are the first of more.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design
from pinch.model.draw import Draw, checked_draw
from pinch.model.ensemble import Ensemble
from pinch.model.rooms import Rooms, scattered_share, steady_part
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, Sight, side_by_side, sight, stacked
from pinch.model.waveguide import shares_of
from pinch.randomness import Seed, Stratified, Stream, generator

STREAMS = (
    Stream.POSITION_ERROR,
    Stream.USER_ERROR,
    Stream.BLOCKAGE,
    Stream.FADING,
    Stream.OWN_DISTURBANCE,
)
# Each draw of one's own starts this far on in its stream, however much the last one has used. It is
# the golden section of PCG64's period. At a power of two, the draws would be correlated.
NUMBERS_PER_DRAW = 0x9E3779B97F4A7C15F39CC0605CEDC835


class Disturbances:
    """The scenario's disturbances for `users`. Each call gives the next `count` draws.

    is_stratified: each call's built-in numbers cover their range evenly. A search then needs fewer
    draws, but they are no longer independent, so no score comes from them.
    probes: how many of the last users are probes. Only the antennas' errors reach those.
    """

    def __init__(
        self,
        scenario: Scenario,
        users: FloatArray,
        seed: Seed | np.random.Generator,
        is_stratified: bool = False,
        probes: int = 0,
    ) -> None:
        self._scenario = scenario
        self._users_m, self._probes_m = np.split(
            scenario.with_heights(users), [len(users) - probes]
        )
        if isinstance(seed, np.random.Generator):
            antennas, people, blockage, fading, self._own = seed, *seed.spawn(4)
        else:
            antennas, people, blockage, fading, self._own = (generator(seed, s) for s in STREAMS)
        source: Any = Stratified if is_stratified else lambda rng: rng
        paths = 1 if scenario.layout == "array" else scenario.waveguides
        fades = scenario.rician_k_db is not None
        self._antennas, self._people = source(antennas), source(people)
        self._blockage = list(map(source, blockage.spawn(paths if scenario.blockage_per_m else 0)))
        self._fading = list(map(source, fading.spawn(scenario.antennas if fades else 0)))

    def ensembles(self, design: Design, count: int, slots: int = 1) -> Iterator[Ensemble]:
        """The design's channels in `count` draws, as many draws at a time as memory allows.

        slots: how many such ensembles are held at once.
        """
        shares = shares_of(self._scenario, design.positions, design.power_ratios)
        return (rooms.ensemble(design.positions, shares) for rooms in self.in_parts(count, slots))

    def in_parts(self, count: int, slots: int = 1) -> Iterator[Rooms]:
        """The next draws, in parts that are small enough for one design's links."""
        scenario = self._scenario
        size = (len(self._users_m) + len(self._probes_m)) * scenario.ports * scenario.antennas
        size *= slots * (1 + len(scenario.obstacles))
        is_plain = scenario.is_line_of_sight and scenario.disturbance is None
        step = max(NUMBERS_AT_ONCE // (size * (1 if is_plain else max(scenario.path_count, 16))), 1)
        for first in range(0, count, step):
            yield from self.rooms(min(step, count - first))

    def rooms(self, count: int) -> list[Rooms]:
        """The next draws. They come in several parts only if their channels differ."""
        if self._scenario.disturbance is None:
            return [self._with_built_in(self._scenario, [Draw()], count)]
        found = []
        own = [self._own_draw() for _ in range(count)]
        for _, group in groupby(own, key=lambda one: id(one.channel)):
            draws, scenario = list(group), self._scenario
            if draws[0].channel is not None:
                scenario = replace(scenario, channel=draws[0].channel)
            found.append(self._with_built_in(scenario, draws, len(draws)))
        return found

    def _own_draw(self) -> Draw:
        bits: Any = self._own.bit_generator
        start = bits.state
        drawn = checked_draw(self._scenario, self._users_m, self._own)
        bits.state = start
        bits.advance(NUMBERS_PER_DRAW)
        return drawn

    def _with_built_in(self, scenario: Scenario, draws: list[Draw], count: int) -> Rooms:
        """`count` rooms, from as many draws of one's own or from one empty draw."""
        users_m: Any = np.empty((count, *self._users_m.shape))
        users_m[:] = [self._users_m if one.users is None else one.users for one in draws]
        errors_m = _gathered([one.antenna_errors_m for one in draws], 0.0)
        if scenario.position_error_m:
            shape = count, scenario.waveguides, scenario.antennas
            built_in_m = scenario.position_error_m * self._antennas.normal(size=shape)
            errors_m = built_in_m if errors_m is None else errors_m + built_in_m
        seen = _among_obstacles(scenario, self._moved(users_m), draws)
        gains = _gathered([one.gains for one in draws], 1.0)
        is_coherent = scenario.guides.ports.are_shared
        drawn = self._blocked(seen), errors_m, gains, self._scatter(count)
        rooms = Rooms(scenario, *drawn, is_coherent)
        return self._with_probes(rooms) if len(self._probes_m) else rooms

    def _with_probes(self, rooms: Rooms) -> Rooms:
        """With the probes after the users, as they are in the planned room."""
        count, scenario = len(self._probes_m), rooms.scenario
        probes_m = np.broadcast_to(self._probes_m, (len(rooms), count, 3))

        def padded(values: Any, neutral: float) -> Any:
            more = [(0, 0), (0, count), (0, 0), (0, 0)]
            return None if values is None else np.pad(values, more, constant_values=neutral)

        seen = side_by_side(rooms.seen, sight(scenario, probes_m))
        factors = padded(rooms.gains, 1), padded(rooms.scatter, 1 - steady_part(scenario))
        return Rooms(scenario, seen, rooms.antenna_errors_m, *factors, is_coherent=True)

    def _moved(self, users_m: FloatArray) -> FloatArray:
        """Users (count, K, 3) with their errors. One who would be in an obstacle stays put."""
        scenario = self._scenario
        if not scenario.user_error_m:
            return users_m
        moved_m = users_m.copy()
        moved_m[..., :2] += scenario.user_error_m * self._people.normal(
            size=(*users_m.shape[:2], 2)
        )
        if not scenario.obstacles:
            return moved_m
        return np.where(scenario.in_obstacle(moved_m)[..., None], users_m, moved_m)

    def _blocked(self, seen: Sight) -> Sight:
        """A link is clear if u < exp(-phi r), so random blockage hides all beyond a reach."""
        if not self._scenario.blockage_per_m:
            return seen
        uniform = np.stack([rng.random(seen.users_m.shape[:2]) for rng in self._blockage], axis=-1)
        reach_m = -np.log(uniform[..., None] + 1e-300) / self._scenario.blockage_per_m
        clear_m = np.sqrt(np.maximum(reach_m**2 - seen.offset_squared, 0))
        far = np.full_like(clear_m, np.inf)
        return seen._replace(
            shadow_from=np.concatenate([seen.shadow_from, -far, seen.user_x + clear_m], axis=-1),
            shadow_to=np.concatenate([seen.shadow_to, seen.user_x - clear_m, far], axis=-1),
        )

    def _scatter(self, count: int) -> ComplexArray | None:
        if not self._fading:
            return None
        shape = count, len(self._users_m), self._scenario.waveguides, 2
        parts = np.stack([rng.normal(size=shape) for rng in self._fading], axis=-1)
        size = np.sqrt(scattered_share(self._scenario) / 2)
        return np.asarray((parts[..., 0, :] + 1j * parts[..., 1, :]) * size)


def _gathered(arrays: Sequence[Any], neutral: float) -> Any:
    """The draws' arrays along a first axis, with `neutral` for those that have none; or None."""
    like = next((one for one in arrays if one is not None), None)
    if like is None:
        return None
    return np.array([np.full(like.shape, neutral) if one is None else one for one in arrays])


def _among_obstacles(scenario: Scenario, users_m: FloatArray, draws: list[Draw]) -> Sight:
    """How users (count, K, 3) see the waveguides, past the scenario's and the drawn obstacles."""
    if not any(one.obstacles for one in draws):
        return sight(scenario, users_m)
    each = [
        sight(scenario, own_m, [*scenario.obstacles, *(one.obstacles or ())])
        for own_m, one in zip(users_m, draws, strict=True)
    ]
    return stacked(each)
