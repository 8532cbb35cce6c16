"""What the services with several streams share: their kernels, and the states that those take."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray
from pinch.kernels.cache import load
from pinch.model.system import System
from pinch.services.compiled import CompiledService
from pinch.services.machinery import Bound
from pinch.validation import InputError, LimitError

# The multiplications for one precoder, at K users and C radio chains: C^3 + 3 K C (K + C).
MAX_WORK = 2_000_000
ADAPTING_RESTARTS = 2
NO_ENVELOPE = np.ones((1024, 2))


class Pace(NamedTuple):
    """Rounds of an iteration for each waveguide, steps for each stage of a climb, the climb's
    memory, steps for each stage of the last climb, fresh precoders before antennas move, and
    how much worse a trial may be that the search walks on from, in nepers. The last three are
    those of the kernels' `Effort`.
    """

    rounds: float
    steps: int
    memory: int
    polish: int = 200
    restarts: int = 0
    temperature: float = 0.03
    mends: float = 0.0
    visits: float = 0.0
    hops: float = 0.0

    @property
    def mending(self) -> "Pace":
        """For where the antennas alone must make the nulls."""
        return self._replace(temperature=0.5, mends=1.0, visits=0.5)


# Between groups the antennas' phases must null the interference, which gives long climbs in stiff
# directions.
PLAIN, STIFF = Pace(11, 12, 8), Pace(7, 12, 24)


class Call(NamedTuple):
    """The arguments of the kernels' search, which changes `states` in place."""

    model: Any
    states: FloatArray
    channels: ComplexArray
    free: int
    effort: Any
    envelope: FloatArray
    window: Any
    rng: np.random.Generator

    def made(self, task: Any, oracle: Any) -> ComplexArray:
        """The feeds, (states, streams, chains)."""
        shape = len(self.states), task.streams, self.model.waveguides // task.chain
        feeds = np.empty(shape, complex)
        load("streams").search(self.model, task, oracle, *self[1:-1], feeds, self.rng)
        return feeds


@dataclass(frozen=True, kw_only=True)
class StreamService(CompiledService):
    @abstractmethod
    def sharing(self, system: System) -> str:
        """The name of its objective in the kernels' task.py."""

    @abstractmethod
    def upper_bound(self, system: System) -> Bound:
        """For waveguides that may all be fed."""

    def _compiled_bound(self, system: System) -> Bound:
        if not system.wiring.selects:
            return self.upper_bound(system)
        alone = (system.alone(n) for n in range(system.scenario.waveguides))
        return Bound(max(self.upper_bound(one).value for one in alone))

    def floors(self, users: int) -> FloatArray:
        """The SINR that each user must reach, (K,)."""
        return np.zeros(users)

    def check(self, system: System) -> None:
        super().check(system)
        users, chains = len(system.users), system.scenario.waveguides // system.wiring.chain
        if chains**3 + 3 * users * chains * (users + chains) > MAX_WORK:
            raise LimitError(
                f"users={users} on {chains} radio chains is above {type(self).__name__}'s limit, "
                f"C^3 + 3 K C (K + C) <= {MAX_WORK:,} for K users and C chains; lower one of them"
            )

    def task(self, system: System) -> Any:
        kinds, users = load("streams").task, len(system.users)
        sharing, group = getattr(kinds, self.sharing(system)), self.stream_of(users)
        streams = 1 if sharing == kinds.SUPERPOSED else int(group.max()) + 1
        is_fixed = system.fixed_beamformer is not None
        wiring = system.wiring.chain, is_fixed, system.wiring.selects
        return kinds.Task(sharing, self.sums, streams, group, self.floors(users), *wiring, False, 0)

    def pace(self, system: System) -> Pace:
        has_groups = 1 < (self.streams(system) or 1) < len(system.users)
        if not system.wiring.dedicated:
            return STIFF if has_groups else PLAIN
        return STIFF._replace(rounds=20, visits=0.5, hops=0.5) if can_hop(system) else STIFF.mending

    def usual_gap(self, system: System) -> float:
        """How far from the bound a good design may end, in bit/s/Hz a stream."""
        scenario, users = system.scenario, len(system.users)
        has_groups, is_crowded = (
            1 < (self.streams(system) or 1) < users,
            users > scenario.waveguides,
        )
        if system.wiring.dedicated or (has_groups and not is_crowded):
            return 0.0
        return 2.0 if has_groups else 0.1 * scenario.waveguides * scenario.antennas

    def is_far(self, system: System, value: float, bound: float) -> bool:
        return (bound - value) * self.bits_per_stream(len(system.users)) > self.usual_gap(
            system
        ) + 1e-4

    def bits_per_stream(self, users: int) -> float:
        """The factor from the value to log2(1 + SINR), were all streams' SINRs equal."""
        ones = self.rates(np.ones(users))
        return 1 / float(self.sum_rate(ones) if self.sums else ones[0])

    def goal(self, system: System, bound: float, gap_db: float) -> float:
        """The bound, with each stream's SINR lowered by the gap."""
        bits = self.bits_per_stream(len(system.users))
        sinr = np.expm1(bound * bits * np.log(2)) * 10 ** (-gap_db / 10)
        return float(np.log1p(sinr) / np.log(2) / bits)

    def searched(self, system: System, call: Call, goal: float = np.inf) -> ComplexArray:
        """Run the kernels' search until the value reaches `goal`; return its feeds."""
        nats = goal * self.bits_per_stream(len(system.users)) * np.log(2)
        effort = call.effort._replace(enough=float(np.log(np.expm1(nats) + 1e-300)))
        return call._replace(effort=effort).made(self.task(system), load("streams").NO_ORACLE)

    def variables_in(self, system: System, state: FloatArray) -> dict[str, FloatArray]:
        return {}

    def listeners(self, system: System) -> FloatArray:
        """1 for each receiver that a waveguide might serve, (K,)."""
        return np.ones(len(system.users))

    def precoding(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        """What follows the antennas in a state, for a beamformer near this one."""
        return np.zeros(0)

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        """From the kernels' feeds, here one row for each waveguide: (..., N, streams)."""
        lengths = np.linalg.norm(feeds, axis=(-2, -1), keepdims=True)
        return np.asarray(feeds.conj() * system.scenario.power_w**0.5 / (lengths + 1e-300))

    def adapted(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        return self.tuned(system, channels, beamformer, ADAPTING_RESTARTS, rng)[0]

    def tuned(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        restarts: int,
        rng: np.random.Generator,
    ) -> tuple[ComplexArray, dict[str, FloatArray]]:
        """The best beamformer for each of `channels`, (draws, K, N), from this and random ones;
        and the service's variables for the first.
        """
        if system.wiring.selects and system.scenario.waveguides > 1:
            return self._selected(system, channels, beamformer, rng), {}
        compiled, (_, users, guides), chain = load("streams"), channels.shape, system.wiring.chain
        model = compiled.model_of(system)._replace(antennas=1, feed_is_free=False)
        leading = beamformer.reshape(guides, -1)
        phases = -np.angle(leading[np.arange(guides), np.abs(leading).argmax(axis=1)])
        if leading.shape[1] > 1:  # a chain's phases are those of any one stream
            streams = np.abs(leading).reshape(-1, chain, leading.shape[1]).sum(1).argmax(1)
            phases = -np.angle(leading[np.arange(guides), np.repeat(streams, chain)])
        head = np.concatenate([np.ones(3 * guides), phases * (chain > 1)])
        states = np.array(
            [np.append(head, self.precoding(system, one, beamformer)) for one in channels]
        )
        effort = compiled.Effort(restarts, 0, 30, min(4 * users + 6, 24), 0.0, 0.0, np.inf, 200)
        given, free = channels * system.scenario.power_w**0.5, compiled.FEED | compiled.LINKS_GIVEN
        no_scan = NO_ENVELOPE, compiled.Window(0.0, 1.0, 0)
        feeds = self.searched(system, Call(model, states, given, free, effort, *no_scan, rng))
        shifters = np.exp(1j * states[:, 3 * guides : 4 * guides, None])
        found = self.beamformer_of(system, channels, shifters * self.by_waveguide(system, feeds))
        return found, self.variables_in(system, states[0])

    def by_waveguide(self, system: System, feeds: ComplexArray) -> ComplexArray:
        """The kernels' feeds, (..., streams, chains), as (..., N, streams)."""
        return np.repeat(feeds.swapaxes(-1, -2), system.wiring.chain, axis=-2)

    def _selected(
        self,
        system: System,
        channels: ComplexArray,
        beamformer: ComplexArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """The best waveguide alone, in each draw."""
        guides, fed = (
            channels.shape[-1],
            np.abs(beamformer).reshape(len(beamformer), -1).sum(1).argmax(),
        )
        options = np.zeros((guides, len(channels), *beamformer.shape), complex)
        for n in range(guides):
            alone = channels[..., n : n + 1]
            options[n, :, n : n + 1] = self.adapted(
                system.alone(n), alone, beamformer[fed : fed + 1], rng
            )
        best = np.argmax([self.value(system, channels, option) for option in options], axis=0)
        return options[best, np.arange(len(channels))]


def can_hop(system: System) -> bool:
    return system.scenario.antennas == 1 and not system.scenario.has_sites


def refuse_fixed_beamformer(service: StreamService, system: System) -> None:
    if system.fixed_beamformer is not None:
        raise InputError(
            f"one fixed beamformer, as in scheme=no_beamforming, has no meaning for "
            f"{type(service).__name__}; leave that scheme out"
        )
