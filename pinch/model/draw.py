"""A disturbance of one's own: a function (scenario, users, rng) that returns one `Draw`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinch.arrays import FloatArray
from pinch.model.obstacles import obstacle_list
from pinch.model.propagation import Channel, channel_of
from pinch.returned import numeric, real
from pinch.validation import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Draw:
    """How one drawn room differs from the planned one. What is left at None stays as planned.

    users: where they really stand, in metres; (K, 2) or (K, 3).
    gains: complex factors on the links' amplitudes. They must broadcast to (K, N, M).
    antenna_errors_m: how far each antenna is off its place. They must broadcast to (N, M).
    obstacles: further ones, written as the scenario's are.
    channel: takes the place of the scenario's.
    """

    users: ArrayLike | None = None
    gains: ArrayLike | None = None
    antenna_errors_m: ArrayLike | None = None
    obstacles: Sequence[Mapping[str, Any]] | None = None
    channel: Channel | None = None


Disturbance = Callable[[Any, FloatArray, np.random.Generator], Draw]


@dataclass(frozen=True)
class OnFixedAntennas:
    """A disturbance as ordinary antennas meet it: they are never off their places."""

    disturbance: Disturbance

    def __call__(self, scenario: Any, users: FloatArray, rng: np.random.Generator) -> Draw:
        drawn = self.disturbance(scenario, users, rng)
        if not isinstance(drawn, Draw):
            return drawn
        channel = drawn.channel if scenario.channel_on_arrays else None
        return replace(drawn, antenna_errors_m=None, channel=channel)


@dataclass(frozen=True, eq=False)
class ForSomeReceivers:
    """The disturbance of a scenario with these users, as it touches the `kept` ones."""

    scenario: Any
    users: FloatArray
    kept: tuple[int, ...]

    def __call__(self, scenario: Any, users: FloatArray, rng: np.random.Generator) -> Draw:
        users_m = np.column_stack([self.users[:, :2], self.scenario.heights_m(self.users)])
        drawn, kept = checked_draw(self.scenario, users_m, rng), list(self.kept)
        own = (None if one is None else np.asarray(one)[kept] for one in (drawn.users, drawn.gains))
        return replace(drawn, users=next(own), gains=next(own))


def disturbance_of(field: str, given: Any) -> Disturbance:
    """The rule of the scenario's field."""
    if not callable(given) or isinstance(given, type):
        raise InputError(
            f"{field} must be a function (scenario, users, rng) that returns a pinch.Draw, not "
            f"{given!r}"
        )
    return given


def name_of(disturbance: Any) -> str:
    """What messages and result folders call it."""
    inner = getattr(disturbance, "disturbance", None) or getattr(disturbance, "func", None)
    if inner is not None:
        return name_of(inner)
    return str(getattr(disturbance, "__name__", type(disturbance).__name__))


def checked_draw(scenario: Any, users_m: FloatArray, rng: np.random.Generator) -> Draw:
    """One draw of the scenario's disturbance, with its arrays in their full shapes.

    users_m: (K, 3), of which the function sees the first two columns unless some have a height.
    """
    has_heights = (users_m[:, 2] != scenario.user_height_m).any()
    drawn = scenario.disturbance(scenario, users_m[:, : 2 + has_heights].copy(), rng)
    if not isinstance(drawn, Draw):
        raise _fault(scenario, f"must return a pinch.Draw, not {type(drawn).__name__}")
    antennas = scenario.waveguides, scenario.antennas
    found: dict[str, Any] = {}
    if drawn.users is not None:
        found["users"] = _users(scenario, drawn.users, users_m)
    if drawn.gains is not None:
        gains = numeric("Draw.gains", drawn.gains)
        found["gains"] = _filled(scenario, "gains", gains, (len(users_m), *antennas), "(K, 1, 1)")
    if drawn.antenna_errors_m is not None:
        errors_m = real("Draw.antenna_errors_m", drawn.antenna_errors_m)
        found["antenna_errors_m"] = _filled(
            scenario, "antenna_errors_m", errors_m, antennas, "(N, 1)"
        )
    if drawn.obstacles is not None:
        found["obstacles"] = obstacle_list("Draw.obstacles", drawn.obstacles)
    if drawn.channel is not None:
        channel_of("Draw.channel", drawn.channel)
    return Draw(**found, channel=drawn.channel)


def try_disturbance(scenario: Any, users_m: FloatArray) -> None:
    """Raise InputError unless one seed gives one draw, so that all schemes meet the same."""
    first, second = (checked_draw(scenario, users_m, np.random.default_rng(0)) for _ in range(2))
    arrays = ("users", "gains", "antenna_errors_m")
    is_same = all(np.array_equal(getattr(first, n), getattr(second, n)) for n in arrays)
    if not is_same or first.obstacles != second.obstacles:
        raise _fault(scenario, "gives two draws for one seed; take all randomness from its rng")


def _users(scenario: Any, given: ArrayLike, planned_m: FloatArray) -> FloatArray:
    users, count = real("Draw.users", given), len(planned_m)
    if users.shape not in ((count, 2), (count, 3)) or not np.isfinite(users).all():
        raise _fault(scenario, f"must give finite users of shape ({count}, 2), not {users.shape}")
    users_m = np.hstack([users, planned_m[:, users.shape[1] :]])
    if (users_m[:, 2] >= scenario.top_m).any():
        raise _fault(scenario, "puts a user above the waveguides; keep it below height_m")
    return users_m


def _filled(scenario: Any, name: str, values: Any, shape: tuple[int, ...], example: str) -> Any:
    """NumPy would line a short array up with the last axis, which is seldom what was meant."""
    fits = values.ndim == len(shape) and all(
        size in (1, whole) for size, whole in zip(values.shape, shape, strict=True)
    )
    if not fits and values.size != 1:
        raise _fault(
            scenario,
            f"gives {name} of shape {values.shape}, and this scheme needs {shape}. Keep all "
            f"{len(shape)} axes, with a 1 where one number serves all, as in {example}; take the "
            "sizes from the scenario that it is given",
        )
    if not np.isfinite(values).all():
        raise _fault(scenario, f"gives {name} that are not finite")
    return values + np.zeros(shape)


def _fault(scenario: Any, text: str) -> InputError:
    return InputError(f"disturbance {name_of(scenario.disturbance)} {text}")
