"""Users that are given as numbers."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pinch.model.scenario import Scenario
from pinch.model.track import Track
from pinch.model.users import as_points
from pinch.placement.base import Placement
from pinch.validation import InputError


@dataclass(frozen=True, eq=False)
class GivenPlacement(Placement):
    """points: one placement, (K, 2) or (K, 3) in metres; or a list or an array of placements.

    A `Track`, or a list of them, may stand for it.
    """

    points: Any
    _placements: Any = field(init=False, repr=False)

    def __post_init__(self) -> None:
        tracks = [self.points] if isinstance(self.points, Track) else self.points
        if isinstance(tracks, list | tuple) and any(isinstance(one, Track) for one in tracks):
            if not all(isinstance(one, Track) for one in tracks):
                raise InputError("points has both tracks and users who stand; make each a Track")
            object.__setattr__(self, "_placements", list(tracks))
            return
        points = np.asarray(self.points) if hasattr(self.points, "__array__") else self.points
        try:
            is_one = np.ndim(points[0][0]) == 0
        except (TypeError, IndexError, KeyError, ValueError):
            raise InputError(
                f"points must be users of shape (K, 2) or (K, 3), or a list of such, not {points!r}"
            ) from None
        placements = [as_points(one) for one in ([points] if is_one else points)]
        is_even = len({one.shape for one in placements}) == 1
        object.__setattr__(self, "_placements", np.array(placements) if is_even else placements)

    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> Any:
        if realization >= self.realizations():
            raise InputError(f"points has only {self.realizations()} realizations")
        users = self._placements[realization]
        return users if isinstance(users, Track) else np.array(users)

    def check(self, scenario: Scenario) -> None:
        for realization, users in enumerate(self._placements):
            try:
                users.check(scenario) if isinstance(users, Track) else scenario.check_users(users)
            except InputError as error:
                raise InputError(f"in realization {realization}, {error}") from None

    def realizations(self) -> int:
        return len(self._placements)

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        for placement in self._placements:
            users = placement.users_m if isinstance(placement, Track) else placement
            digest.update(f"{users.shape}".encode() + users.tobytes())
        return digest.hexdigest()
