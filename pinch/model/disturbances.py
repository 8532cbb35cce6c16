"""Random departures from the room that a design was made for. docs/rooms.md defines them.

Each kind has its own random stream, and each waveguide or antenna its own within that. So schemes
of different sizes meet the same draws as far as they can, and fewer draws are the first of more.
"""

import math
from collections.abc import Iterator

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.model.design import Design
from pinch.model.ensemble import Ensemble
from pinch.model.scenario import Scenario
from pinch.model.sight import NUMBERS_AT_ONCE, Sight, sight
from pinch.model.waveguide import ratios_of, shares_of
from pinch.randomness import Seed, Stream, generator


class Disturbances:
    """The scenario's disturbances for `users`. Each call gives the next `count` draws."""

    def __init__(self, scenario: Scenario, users: FloatArray, seed: Seed | np.random.Generator):
        self._scenario, self._users = scenario, users
        streams = Stream.POSITION_ERROR, Stream.USER_ERROR, Stream.BLOCKAGE, Stream.FADING
        if isinstance(seed, np.random.Generator):
            self._antennas, self._people, blockage, fading = seed, *seed.spawn(3)
        else:
            self._antennas, self._people, blockage, fading = (generator(seed, s) for s in streams)
        paths = 1 if scenario.layout == "array" else scenario.waveguides
        self._blockage = blockage.spawn(paths if scenario.blockage_per_m else 0)
        self._fading = fading.spawn(0 if scenario.rician_k_db is None else scenario.antennas)

    def sights(self, count: int) -> Sight:
        """How the users see the waveguides in each draw, (count, K, ...).

        A link is clear if u < exp(-phi r), so random blockage hides all beyond a reach.
        """
        scenario, users = self._scenario, np.tile(self._users, (count, 1, 1))
        if scenario.user_error_m:
            users[..., :2] += scenario.user_error_m * self._people.normal(
                size=(*users.shape[:2], 2)
            )
            if scenario.obstacles:
                users = np.where(scenario.in_obstacle(users)[..., None], self._users, users)
        seen = sight(scenario, users)
        if not scenario.blockage_per_m:
            return seen
        uniform = np.stack([rng.random(users.shape[:2]) for rng in self._blockage], axis=-1)
        reach_m = -np.log(uniform[..., None] + 1e-300) / scenario.blockage_per_m
        clear_m = np.sqrt(np.maximum(reach_m**2 - seen.offset_squared, 0))
        far = np.full_like(clear_m, np.inf)
        return seen._replace(
            shadow_from=np.concatenate([seen.shadow_from, -far, seen.user_x + clear_m], axis=-1),
            shadow_to=np.concatenate([seen.shadow_to, seen.user_x - clear_m, far], axis=-1),
        )

    def ensembles(self, design: Design, count: int) -> Iterator[Ensemble]:
        """The design's channels in `count` draws, as many draws at a time as memory allows.

        An antenna that is off its position stays on the waveguide, and keeps its share q. Where
        users have slots of their own, an antenna is off by the same error in all of them.
        """
        scenario, in_turns = self._scenario, design.positions.ndim == 3
        shares = shares_of(scenario, design.positions, design.power_ratios)
        shape = shares.shape[-2:]
        size = len(self._users) * math.prod(shape) * (1 + len(scenario.obstacles))
        size *= 1 if scenario.is_line_of_sight else max(scenario.path_count, 16)
        step = max(NUMBERS_AT_ONCE // size, 1)
        for first in range(0, count, step):
            draws, positions = min(step, count - first), design.positions
            if scenario.position_error_m:
                errors_m = scenario.position_error_m * self._antennas.normal(size=(draws, *shape))
                errors_m = errors_m[:, None] if in_turns else errors_m
                positions = scenario.guides.clipped(positions + errors_m)
            ratios = ratios_of(scenario, positions, shares)
            drawn = Ensemble.of(scenario, self.sights(draws), positions, ratios, in_turns)
            yield drawn.with_links(self._faded(drawn.bare_links))

    def _faded(self, links: ComplexArray) -> ComplexArray:
        """Links (draws, K, N, M) under Rician fading, with the same mean power."""
        if self._scenario.rician_k_db is None:
            return links
        scattered = 1 / (1 + 10 ** (self._scenario.rician_k_db / 10))
        parts = np.stack([rng.normal(size=(*links.shape[:-1], 2)) for rng in self._fading], axis=-1)
        scatter = (
            np.abs(links) * (parts[..., 0, :] + 1j * parts[..., 1, :]) * np.sqrt(scattered / 2)
        )
        return np.asarray(np.sqrt(1 - scattered) * links + scatter)
