"""Put a service of one's own to the search: its task, its pace and its states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.cache import load
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services.base import Service
from pinch.services.machinery import Machinery
from pinch.services.multigroup import Unicast
from pinch.services.own.calls import packed, unpacked
from pinch.services.own.judge import Judge
from pinch.services.own.oracle import Oracle
from pinch.services.rates import RateService
from pinch.services.streams import Call, Pace, StreamService, can_hop
from pinch.services.tdma import Tdma

PACE = Pace(8, 12, 24, 25, 1)
# A lone antenna trades one receiver against another along a curve that need not be concave. Only a
# stiff price holds it at a constraint there.
LONE_STIFFNESS = 3.0


def machinery_of(service: Service) -> Machinery:
    is_built_in = isinstance(service, Machinery) and service.is_compiled
    return service if is_built_in else Own(service)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Own(Judge):
    """is_frozen: a search leaves the variables as they are held."""

    is_frozen: bool = False

    @property
    def kernels(self) -> tuple[str, ...]:
        simpler = (
            [self.service]
            if isinstance(self.service, Tdma)
            else map(machinery_of, self.starts_from())
        )
        return tuple({"streams": None} | {name: None for one in simpler for name in one.kernels})

    def is_far(self, system: System, value: float, bound: float) -> bool:
        """Nothing tells how loose a user's bound is. Searches go astray among sites and shadows,
        and where the antennas alone must make the nulls.
        """
        is_rugged = (
            system.scenario.has_sites or system.scenario.obstacles or system.wiring.dedicated
        )
        return bool(is_rugged) and not value >= bound

    def simpler(self, system: System) -> Iterator[tuple[dict[str, Any], bool]]:
        """Silencing a stream is an easier way to a null than moving antennas, and a dead end."""
        is_unicast = self.streams(system) == len(system.users) and not system.roles
        if system.wiring.dedicated and is_unicast and not self.starts_from():
            yield {"service": Unicast()}, False

    def goal(self, system: System, bound: float, gap_db: float) -> float:
        """Only for rates is it known what a dB is worth."""
        if not isinstance(self.service, RateService) or not self.has_rates:
            return bound
        return bound - gap_db / (1 if self.metric.lower_is_better else 3)

    def sharing(self, system: System) -> str:
        is_fixed = system.fixed_beamformer is not None
        return "SUPERPOSED" if is_fixed else Unicast().sharing(system)

    def task(self, system: System) -> Any:
        kinds, users, wanted = load("streams").task, len(system.users), self._habits(system).wanted
        # A user's own stream is the one that the fewest others want.
        group = (wanted / (wanted.sum(axis=0) + 1)).argmax(axis=1)
        group = self._linear.stream_of(users) if system.wiring.nulls else group
        wiring = system.wiring.chain, system.fixed_beamformer is not None, False
        extras = 1 + len(packed(self.variables(system), self._more(system)))
        sharing = getattr(kinds, self.sharing(system))
        return kinds.Task(
            sharing, False, wanted.shape[1], group, np.zeros(users), *wiring, True, extras
        )

    def pace(self, system: System) -> Pace:
        pace = self._usual_pace(system)
        if system.scenario.antennas > 1 and system.wiring.dedicated:
            return pace.mending
        if not can_hop(system) or self.needs or system.scenario.waveguides > 3:
            return pace
        # With one antenna a waveguide rounds are cheap, and the fewer waveguides, the cheaper.
        guides = system.scenario.waveguides
        rounds, hops = max(pace.rounds, 24 if guides < 3 else 10), min(0.7, 2.8 / guides**2)
        heat = 0.003 if guides <= 2 else pace.temperature
        return pace._replace(rounds=rounds, visits=0.3, hops=hops, temperature=heat)

    def _usual_pace(self, system: System) -> Pace:
        """Where all must hear one stream, good places are rare, and rounds are cheap. Constraints
        and terms beyond one a user make each round's climb long.
        """
        habits, users = self._habits(system), len(system.users)
        (terms, constraints), wanted = habits.calls.counts, habits.wanted
        if wanted.shape[1] == 1 and self.starts_from():
            return PACE._replace(rounds=3, temperature=0.1)
        if wanted.shape[1] == 1 and not self.needs:
            return PACE._replace(rounds=32 if wanted.all() else 18, temperature=0.1, visits=0.3)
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
        stiffness = LONE_STIFFNESS if moves and can_hop(system) else 1.0
        for i in range(len(call.states)):
            held = habits.calls.keywords(self._more(system), i)
            oracle = Oracle(habits, task, moves, not self.is_frozen, held, stiffness)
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
        if isinstance(self.service, Tdma):
            return self.service.adapted(system, channels, beamformer, rng)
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
        if not (self.full_power or self.needs):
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
        weights = 1e8 / (gains * power) if wiring.nulls else np.full(len(gains), 1 / len(gains))
        weights = np.maximum(weights, 1 / (gains * power + 1e-9))  # at a low SNR too, aims count
        through = np.linalg.pinv(channels.conj().T, rtol=1e-4) @ feeds
        aims = channels @ feeds + through / (weights * power)[:, None]
        aims *= self._linear._membership(system) if wiring.nulls else 1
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
        found = self._linear.beamformer_of(system, channels, feeds) * np.minimum(lengths, 1)
        return found if self.streams(system) else found[..., 0]

    def variables_in(self, system: System, state: FloatArray) -> dict[str, FloatArray]:
        variables = self.variables(system)
        count = sum(one.size or 1 for one in variables.values())
        return unpacked(variables, state[len(state) - count :])
