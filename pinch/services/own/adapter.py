"""The machinery for a service of one's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.cache import load
from pinch.model.design import TOLERANCE
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services.base import Metric, Service, Variable
from pinch.services.machinery import Bound, Machinery, is_redefined
from pinch.services.multigroup import Unicast
from pinch.services.own.calls import NEEDS, Calls, Designs, packed, unpacked
from pinch.services.own.habits import Habits
from pinch.services.own.oracle import Oracle
from pinch.services.streams import Call, Pace, StreamService
from pinch.validation import InputError

# A design that breaks a constraint is worth at most this, and less the more it breaks it.
UNMET = -1e100
PACE = Pace(8, 12, 24, 25, 1)
# What a service may say for itself, as the subclass of a built-in one does.
DESCRIBING = "snr", "rates", "sum_rate", "stream_of", "hardware", "allowed", "violations"


def machinery_of(service: Service) -> Machinery:
    is_built_in = isinstance(service, Machinery) and not is_redefined(type(service))
    return service if is_built_in else Own(service)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Own(StreamService):
    """held: the keywords for the service's methods. Variables left out are in mid-range.

    is_frozen: a search leaves the variables as they are held.
    """

    service: Service
    held: Mapping[str, Any] = field(default_factory=dict)
    is_frozen: bool = False

    def __post_init__(self) -> None:
        for name in filter(self._says, DESCRIBING):
            object.__setattr__(self, name, getattr(self.service, name))

    def _says(self, name: str) -> bool:
        return getattr(type(self.service), name, None) is not getattr(Service, name, None)

    @property
    def metric(self) -> Metric:
        return self.service.metric

    @property
    def needs(self) -> Any:
        return self.service.needs

    @property
    def full_power(self) -> bool:
        return bool(self.service.full_power)

    @property
    def has_rates(self) -> bool:
        return self._says("has_rates") and self.service.has_rates

    @property
    def moves_between_users(self) -> bool:
        return self._says("moves_between_users") and self.service.moves_between_users

    def streams(self, system: System) -> int | None:
        return self.service.streams(system)

    def variables(self, system: System) -> Mapping[str, Variable]:
        return self.service.variables(system)

    def precoder(self, system: System, channels: ComplexArray) -> ComplexArray | None:
        if channels.ndim == 2 or self.service.batched:
            return self.service.precoder(system, channels)
        return np.array([self.service.precoder(system, one) for one in channels])

    def stream_of(self, users: int) -> Any:
        return np.zeros(users, int)

    def min_snr_for(self, value: float, users: int) -> float:
        return float("nan")

    def holding(self, **more: Any) -> "Own":
        useful = {
            name: one for name, one in more.items() if name not in NEEDS or name in self.needs
        }
        return replace(self, held={**self.held, **useful}) if useful else self

    def committed(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> "Own":
        if not self._says("committed"):
            return self
        return replace(self, service=self.service.committed(system, channels, beamformer))  # type: ignore[attr-defined]

    def check(self, system: System) -> None:
        name, streams, wiring = type(self.service).__name__, self.streams(system), system.wiring
        if not isinstance(getattr(self.service, "metric", None), Metric):
            raise InputError(f"{name} needs a metric, as in pinch.Metric('merit', 'merit', 'dB')")
        self.service.check(system)
        guides, users = system.scenario.waveguides, len(system.users)
        has = f"{name} has {streams or 'no'} streams for {users} users on {guides} waveguides"
        is_shared = (streams or 1) > 1 and not self.moves_between_users
        if system.fixed_beamformer is not None and is_shared:
            raise InputError(
                f"a fixed beamformer is one stream's, and {has}; leave that scheme out"
            )
        if wiring.nulls and not streams == users <= guides:
            raise InputError(
                f"zero forcing needs a stream and a waveguide for each user, and {has}"
            )
        if wiring.dedicated and not 0 < (streams or 0) <= guides:
            raise InputError(f"dedicated needs a waveguide for each stream, and {has}")
        if not self.moves_between_users:
            self._habits(system)  # which tries the service's methods

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        broken = super().violations(system, channels, beamformer)
        return broken or (
            Unicast().violations(system, channels, beamformer) if system.wiring.nulls else []
        )

    def allowed(self, system: System, beamformer: ComplexArray) -> ComplexArray:
        found = super().allowed(system, beamformer)
        return found[:, None] if self.streams(system) and found.ndim == 1 else found

    def value(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:  # type: ignore[override]
        calls, designs = self._habits(system).calls, self._designs(system, channels, beamformer)
        value = calls.ask(self.service.value, designs)[:, 0]
        if calls.constraints:
            value = self._unless_unmet(calls, value, calls.ask(calls.constraints, designs))
        return value.reshape(channels.shape[:-2])

    def answers(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        return self._habits(system).calls.answers(self._designs(system, channels, beamformer))

    def worth(self, system: System, snr: FloatArray, answers: Any = None) -> Any:
        calls = self._habits(system).calls
        value, constraints = answers[: calls.counts[0]].min(), answers[calls.counts[0] :]
        return self._unless_unmet(calls, value, constraints) if calls.constraints else value

    def mean_terms(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Any:
        return self._mean(system, self._habits(system).calls.objective, channels, beamformer)

    def mean_constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        method = self._habits(system).calls.constraints
        return method and self._mean(system, method, channels, beamformer)

    def _mean(
        self, system: System, method: Any, channels: ComplexArray, beamformer: ComplexArray
    ) -> Any:
        return (
            self._habits(system)
            .calls.ask(method, self._designs(system, channels, beamformer))
            .mean(axis=0)
        )

    def _designs(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> Designs:
        return Designs(channels.reshape(-1, *channels.shape[-2:]), beamformer, self._more(system))

    @staticmethod
    def _unless_unmet(calls: Calls, value: Any, constraints: FloatArray) -> Any:
        lacking = np.nan_to_num(-constraints / calls.scales, nan=np.inf).max(axis=-1)
        unmet = UNMET * (1 + np.log1p(np.clip(lacking, 0, 1e300)))
        return np.where(lacking > TOLERANCE**1.5, unmet, value)

    def proven_bound(self, system: System, found: float) -> float:
        return found

    def is_met(self, value: Any) -> Any:
        return ~(np.isfinite(value) & (value <= UNMET))

    def score(self, value: Any) -> Any:
        if np.all(is_met := self.is_met(value)):
            return self.service.score(value)
        scores, values = np.full(np.shape(value), np.nan), np.asarray(value)
        scores[is_met] = self.service.score(values[is_met])
        return scores[()]

    def bound(self, system: System) -> Any:
        """A built-in parent's bound is on another value."""
        is_inherited = type(self.service).bound.__module__.startswith("pinch.")
        return None if is_inherited else self.service.bound(system)

    def upper_bound(self, system: System) -> Bound:
        return Bound(np.nan)

    def is_far(self, system: System, value: float, bound: float) -> bool:
        """Nothing tells how loose a user's bound is. Searches go astray among sites and shadows."""
        is_rugged = system.scenario.has_sites or bool(system.scenario.obstacles)
        return is_rugged and not value >= bound

    def goal(self, system: System, bound: float, gap_db: float) -> float:
        return bound

    def sharing(self, system: System) -> str:
        is_fixed = system.fixed_beamformer is not None
        return "SUPERPOSED" if is_fixed else Unicast().sharing(system)

    def task(self, system: System) -> Any:
        kinds, users, wanted = load("streams").task, len(system.users), self._habits(system).wanted
        # A user's own stream is the one that the fewest others want.
        group = (wanted / (wanted.sum(axis=0) + 1)).argmax(axis=1)
        wiring = system.wiring.chain, system.fixed_beamformer is not None, False
        extras = 1 + len(packed(self.variables(system), self._more(system)))
        sharing = getattr(kinds, self.sharing(system))
        return kinds.Task(
            sharing, False, wanted.shape[1], group, np.zeros(users), *wiring, True, extras
        )

    def pace(self, system: System) -> Pace:
        """Where all must hear one stream, good places are rare, and rounds are cheap. Constraints
        and terms beyond one a user make each round's climb long.
        """
        habits, users = self._habits(system), len(system.users)
        (terms, constraints), wanted = habits.calls.counts, habits.wanted
        if wanted.shape[1] == 1 and not self.needs:
            return PACE._replace(rounds=32 if wanted.all() else 18, temperature=0.1)
        if terms > users:
            return PACE._replace(rounds=2.5 if users > system.scenario.waveguides else 4)
        return PACE._replace(rounds=4.5) if constraints else PACE

    def listeners(self, system: System) -> FloatArray:
        return self._habits(system).wanted.any(axis=1).astype(float)

    def searched(self, system: System, call: Call, goal: float = np.inf) -> ComplexArray:
        moves = not call.free & load("streams").LINKS_GIVEN
        habits, task, found = self._habits(system), self.task(system), []
        call = call._replace(
            effort=call.effort._replace(polish=self.pace(system).polish * (1 if moves else 4))
        )
        for i in range(len(call.states)):
            held = habits.calls.keywords(self._more(system), i)
            oracle = Oracle(habits, task, moves, not self.is_frozen, held)
            own = call._replace(states=call.states[i : i + 1], channels=call.channels[i : i + 1])
            found.append(oracle.searched(own, goal)[0])
        return np.array(found)

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """The service's variables stay as they were designed."""
        if (
            system.wiring == Wiring()
            and (best := self.following(system, channels, beamformer)) is not beamformer
        ):
            return best
        return StreamService.adapted(
            replace(self, is_frozen=True), system, channels, beamformer, rng
        )

    def first_beamformer(self, system: System, channels: ComplexArray) -> ComplexArray:
        if (
            system.wiring.nulls
            or system.wiring.dedicated
            or self.precoder(system, channels) is None
        ):
            users, adjoint = len(channels), channels.conj().T
            gram = channels @ adjoint + np.eye(users) * users / system.scenario.power_w
            feeds: Any = adjoint @ np.linalg.solve(gram, self._habits(system).wanted) + 1e-150
            if system.wiring.dedicated:
                feeds = system.wiring.nearest_matrix(feeds / np.abs(feeds).max(axis=0) + 1e-3)
            feeds *= (
                system.wiring.chain**0.5
                / np.linalg.norm(feeds / np.abs(feeds).max())
                / np.abs(feeds).max()
            )
            return self.allowed(system, self.beamformer_of(system, channels, feeds))
        return super().first_beamformer(system, channels)

    def precoding(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        """With the aims Y = H F + D^-1 (H^H)^+ F, the kernels' precoder is this one."""
        amplitude, wiring, habits = (
            system.scenario.power_w**0.5,
            system.wiring,
            self._habits(system),
        )
        if not (self.full_power or self.needs or system.fixed_beamformer is not None):
            beamformer = self._at_best_power(system, channels, beamformer)
        feeds = beamformer.reshape(len(beamformer), -1).conj() / amplitude
        power = float(np.clip(np.vdot(feeds, feeds).real, 1e-15, 1))
        power = 1.0 if self.service.full_power else power
        extras = np.append(np.log(power), packed(self.variables(system), self._more(system)))
        if system.fixed_beamformer is not None:
            return np.concatenate([feeds.real.ravel(), feeds.imag.ravel(), extras])
        if wiring.dedicated:
            return np.append(Unicast().precoding(system, channels, beamformer), extras)
        channels = channels * amplitude
        if wiring.chain > 1:
            shifters, feeds = wiring.factors(feeds)
            channels = (channels.reshape(len(channels), *shifters.shape) * shifters).sum(axis=-1)
        gains = (np.abs(channels) ** 2).sum(axis=1) + 1e-30
        weights = 1e8 / gains if wiring.nulls else np.full(len(gains), 1 / len(gains))
        weights = np.maximum(weights, 1 / (gains * power + 1e-9))  # at a low SNR too, aims count
        through = np.linalg.pinv(channels.conj().T, rtol=1e-4) @ feeds
        aims = channels @ feeds + through / (weights * power)[:, None]
        aims *= np.eye(len(aims)) if wiring.nulls else 1
        size = np.abs(aims).max() + 1e-300
        roots = np.exp(1j * np.angle(aims)) * (np.sqrt(0.0025 + np.abs(aims) / size) - 0.05)
        # Only a service that looks at the weights themselves can gain from what no user hears.
        unheard = (feeds - channels.conj().T @ through).T / size
        unheard = unheard[:0] if habits.hears_sizes_alone or wiring.nulls else unheard
        parts = np.log(weights), roots.real, roots.imag, unheard.real, unheard.imag, extras
        return np.concatenate([part.ravel() for part in parts])

    def _at_best_power(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """The search changes the power in small steps, and takes its units where it starts."""
        full = beamformer * system.scenario.power_w**0.5 / (np.linalg.norm(beamformer) + 1e-300)
        options = np.array([beamformer, *np.multiply.outer(np.geomspace(1, 1e-7, 99), full)])
        values = self.value(
            system, np.broadcast_to(channels, (len(options), *channels.shape)), options
        )
        return options[np.nan_to_num(values, nan=-np.inf).argmax()]

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        lengths = np.linalg.norm(feeds, axis=(-2, -1), keepdims=True) / system.wiring.chain**0.5
        found = Unicast().beamformer_of(system, channels, feeds) * np.minimum(lengths, 1)
        return found if self.streams(system) else found[..., 0]

    def variables_in(self, system: System, state: FloatArray) -> dict[str, FloatArray]:
        variables = self.variables(system)
        count = sum(one.size or 1 for one in variables.values())
        return unpacked(variables, state[len(state) - count :])

    def _more(self, system: System) -> Mapping[str, Any]:
        variables = self.variables(system).items()
        return {name: one.middle for name, one in variables if name not in self.held} | dict(
            self.held
        )

    def _habits(self, system: System) -> Habits:
        key = "habits", id(self.service)
        if key not in system.memory:
            system.memory[key] = Habits(Calls(self.service, system))
        return system.memory[key]
