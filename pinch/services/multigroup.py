"""Several streams at once, by linear precoding."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.model.system import System
from pinch.model.wiring import Wiring
from pinch.services import bounds
from pinch.services.base import Service
from pinch.services.machinery import Bound
from pinch.services.streams import StreamService, refuse_fixed_beamformer
from pinch.validation import InputError, whole_number

DEFAULT_GROUPS = 2
# Under zero forcing, what leaks to a user is at most this part of the strongest signal, in size.
LEAKAGE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Unicast(StreamService):
    """A stream for each user. The beamformer is (N, K), with |W|_F^2 <= P.

    SINR_k = |beta_k^H w_g|^2 / (sigma_k^2 + sum over the other streams j of |beta_k^H w_j|^2)
    """

    def streams(self, system: System) -> int:
        return int(self._membership(system).shape[1])

    def sharing(self, system: System) -> str:
        wiring = system.wiring
        return "DEDICATED" if wiring.dedicated else "ZERO_FORCED" if wiring.nulls else "PRECODED"

    def check(self, system: System) -> None:
        super().check(system)
        refuse_fixed_beamformer(self, system)
        guides, streams = system.scenario.waveguides, self.streams(system)
        if system.wiring.nulls and len(system.users) > guides:
            raise InputError(
                f"zero forcing needs a waveguide for each user, and users={len(system.users)} "
                f"exceeds waveguides={guides}; change one of them"
            )
        if system.wiring.dedicated and streams > guides:
            raise InputError(
                f"{streams} streams cannot each have one of waveguides={guides}; raise it"
            )

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        powers, is_own = np.abs(channels.conj() @ beamformer) ** 2, self._membership(system)
        return np.asarray((powers * is_own).sum(axis=-1) / (1 + (powers * ~is_own).sum(axis=-1)))

    def first_beamformer(self, system: System, channels: ComplexArray) -> ComplexArray:
        return self.allowed(system, self._regularized(system, channels, np.ones(len(channels))))

    def following(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> ComplexArray:
        """A held precoder would lose its nulls at every step of a search."""
        if system.wiring.dedicated:
            return beamformer
        own = (channels @ beamformer.conj() * self._membership(system)).sum(axis=-1)
        lengths = np.linalg.norm(beamformer, axis=0)[self.stream_of(own.shape[-1])]
        sizes = lengths * np.linalg.norm(channels, axis=-1) if self.sums else 1
        return self._regularized(system, channels, sizes * np.exp(1j * np.angle(own)))

    def _regularized(self, system: System, channels: ComplexArray, aims: Any) -> ComplexArray:
        """Regularized zero forcing that aims at these signals, (..., K)."""
        users, transposed = len(system.users), channels.conj().swapaxes(-1, -2)
        gram = channels @ transposed + np.eye(users) * users / system.scenario.power_w
        feeds = transposed @ np.linalg.solve(gram, aims[..., None] * self._membership(system))
        if system.wiring.dedicated:
            kept = system.wiring.assignment(np.abs(transposed) @ self._membership(system))
            feeds = (kept[:, None] == np.arange(feeds.shape[1])) + 0j
        return self.beamformer_of(system, channels, feeds)

    def violations(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> list[str]:
        if broken := super().violations(system, channels, beamformer):
            return broken
        sizes = np.abs(channels.conj() @ beamformer)
        if system.wiring.nulls and (sizes * ~self._membership(system)).max() > LEAKAGE * max(
            sizes.max(), 1
        ):
            return ["scheme: no stream may reach another stream's users"]
        return []

    def precoding(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray
    ) -> FloatArray:
        if system.wiring.dedicated:
            sizes = np.abs(beamformer) / system.scenario.power_w**0.5
            streams = system.wiring.assignment(sizes)
            return np.append(np.maximum(sizes.max(axis=1), 1e-3), streams)
        gains = system.scenario.power_w * (np.abs(channels) ** 2).sum(axis=1) + 1e-30
        aims = (channels @ beamformer.conj() * self._membership(system)).sum(axis=1) + 1e-9
        weights = 1e8 / gains if system.wiring.nulls else np.full(len(gains), 1 / len(gains))
        angles = np.angle(aims) * (beamformer.shape[1] < len(gains))
        return np.concatenate([np.log(weights), np.log(np.abs(aims)), angles])

    def beamformer_of(
        self, system: System, channels: ComplexArray, feeds: ComplexArray
    ) -> ComplexArray:
        if system.wiring.nulls:  # the kernels' nulls are only deep
            feeds = np.linalg.pinv(channels) @ (channels @ feeds * self._membership(system))
            leaks = np.abs(channels @ feeds * ~self._membership(system)).max(axis=-2, keepdims=True)
            # Users with one channel between them cannot be told apart, and get nothing.
            feeds = feeds * (
                leaks <= LEAKAGE / 100 * np.abs(channels @ feeds).max(axis=-2, keepdims=True)
            )
        return super().beamformer_of(system, channels, feeds)

    def simpler(self, system: System) -> Iterator[tuple[dict[str, Any], bool]]:
        users, streams, guides = len(system.users), self.streams(system), system.scenario.waveguides
        if self.sums and streams > 1:  # a stream that has fallen silent has no slope
            yield {"service": replace(self, objective="min_rate")}, False
        if system.wiring == Wiring() and 1 < streams <= guides and users <= guides:
            yield {"wiring": Wiring(nulls=True)}, True
            yield {"wiring": Wiring(dedicated=True)}, True

    def upper_bound(self, system: System) -> Bound:
        """A stream's rate is at most any one of its users', so the weakest may stand for it."""
        gains, group = bounds.highest_gains(system), self.stream_of(len(system.users))
        streams, alone = int(group.max()) + 1, gains.sum(axis=1)
        weakest = [np.flatnonzero(group == g)[alone[group == g].argmin()] for g in range(streams)]
        standing = np.where(np.isin(np.arange(len(group)), weakest), group, -1)
        sinr = min(bounds.crowded_sinr(streams, gains.shape[1] // system.wiring.chain), alone.min())
        if (fixed := bounds.fixed_channels(system)) is not None:
            by_chain = gains.reshape(len(gains), -1, system.wiring.chain).sum(axis=2)
            total = min(
                bounds.sum_capacity(fixed[weakest]), bounds.across_waveguides(by_chain[weakest])
            )
            sinr = sinr if self.sums else min(sinr, bounds.balanced_sinr(fixed[weakest]))
        else:
            total = min(
                bounds.across_waveguides(gains[weakest]),
                bounds.dual(system, "HADAMARD_SHARED", standing),
            )
            if self.sums:
                total = min(total, bounds.dual(system, "SUM_SHARED", group))
            else:
                sinr = min(sinr, np.exp(bounds.dual(system, "LEAST_SHARED", group)))
        return Bound(
            float(total if self.sums else min(total / streams, np.log1p(sinr))) / np.log(2)
        )

    def _membership(self, system: System) -> np.ndarray:
        def found() -> np.ndarray:
            group = self.stream_of(len(system.users))
            return group[:, None] == np.arange(group.max() + 1)

        return system.remembered("membership", self, found)


@dataclass(frozen=True)
class Multigroup(Unicast):
    """G streams, each for a group of users. The beamformer is (N, G).

    groups: a count, which puts user k in group k mod G; or each user's group, numbered from 0; or
    None for the groups that the placement gives, and else 2.
    """

    groups: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.groups, Iterable) and not isinstance(self.groups, str):
            listed = tuple(
                whole_number(f"groups[{k}]", g, 0, 10_000) for k, g in enumerate(self.groups)
            )
            if empty := set(range(max(listed, default=0) + 1)) - set(listed):
                raise InputError(
                    f"groups leaves group {min(empty)} empty; number them from 0, without gaps"
                )
            object.__setattr__(self, "groups", listed)
        elif self.groups is not None:
            object.__setattr__(self, "groups", whole_number("groups", self.groups))

    def with_groups(self, groups: IntArray | None) -> Service:
        if self.groups is None and groups is not None and groups.min() < 0:
            raise InputError("the file's group column has an empty cell; fill it, or set groups")
        return (
            self
            if groups is None or self.groups is not None
            else replace(self, groups=groups.tolist())
        )

    def stream_of(self, users: int) -> IntArray:
        if isinstance(self.groups, Sequence):
            if len(self.groups) != users:
                raise InputError(
                    f"groups lists {len(self.groups)} for {users} users; give one for each"
                )
            return np.array(self.groups)
        if (self.groups or 0) > users:
            raise InputError(
                f"groups={self.groups} leaves a group empty, with {users} users; lower it"
            )
        return np.arange(users) % (self.groups or DEFAULT_GROUPS)
