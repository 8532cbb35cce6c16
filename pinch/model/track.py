"""Users who move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.model.scenario import Scenario
from pinch.validation import InputError, whole_number

MAX_SLOTS = 100_000


@dataclass(frozen=True, eq=False)
class Track:
    """Where the users stand in each time slot: (T, K, 2), or (T, K, 3) with heights, in metres.

    Give it to `solve` in place of the users. The slots are `scenario.slot_s` apart.
    """

    users_m: Any

    def __post_init__(self) -> None:
        try:
            users_m = np.array(self.users_m, dtype=float, order="C")
        except (TypeError, ValueError):
            raise InputError(
                "a Track must be numbers of shape (T, K, 2 or 3), with the same users in every slot"
            ) from None
        if users_m.ndim != 3 or users_m.shape[2] not in (2, 3) or not users_m.size:
            raise InputError(
                f"a Track must have the shape (T, K, 2 or 3), not {users_m.shape}; for one user, "
                "write Track(points[:, None])"
            )
        whole_number("slots", len(users_m), high=MAX_SLOTS)
        users_m.flags.writeable = False
        object.__setattr__(self, "users_m", users_m)

    def __len__(self) -> int:
        return len(self.users_m)

    def check(self, scenario: Scenario) -> None:
        """Raise InputError unless every user can stand where it is, in every slot."""
        points = self.users_m.reshape(-1, self.users_m.shape[2])
        if misplaced := scenario.first_misplaced(points):
            slot, k = divmod(int(misplaced[0]), self.users_m.shape[1])
            place = self.users_m[slot, k].tolist()
            raise InputError(f"in slot {slot}, users[{k}] = {place} {misplaced[1]}")
        scenario.check_users(self.users_m[0])
