"""The contract of a placement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pinch.arrays import IntArray
from pinch.model.scenario import Scenario
from pinch.model.track import Track
from pinch.randomness import Stream, generator


class Placement(ABC):
    """Gives the users of each realization."""

    @abstractmethod
    def draw(self, scenario: Scenario, rng: np.random.Generator, realization: int) -> Any:
        """x and y of each user in metres, (K, 2), or (K, 3) with heights; or a `Track` of them.

        Take all randomness from `rng`.
        """

    def sample(self, scenario: Scenario, seed: int = 0, realization: int = 0) -> Any:
        """The checked users that a sweep with this seed gives to this realization."""
        rng = generator((seed, realization), Stream.USERS)
        users = self.draw(scenario, rng, realization)
        if not isinstance(users, Track):
            return scenario.check_users(users)
        users.check(scenario)
        return users

    def check(self, scenario: Scenario) -> None:
        """Raise InputError if the placement does not suit the scenario."""
        self.sample(scenario)

    def groups(self, realization: int) -> IntArray | None:
        """Each user's group, numbered from 0, if the placement has groups."""
        return None

    def roles(self, realization: int) -> Sequence[str] | None:
        """Each receiver's, if the placement says. Otherwise those with a role come last."""
        return None

    def with_roles(self, counts: Mapping[str, int]) -> "Placement":
        """The placement for a service with these `roles`, which come last."""
        return self

    def describe(self) -> str | None:
        """What a sweep should tell its user of these placements, such as what a file held."""
        return None

    def realizations(self) -> int | None:
        """How many there are, or None for no limit."""
        return None

    def fingerprint(self) -> str | None:
        """Identifies the data, if the placement reads any. A resumed sweep must find the same."""
        return None
