"""Several streams at once, by linear precoding."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pinch.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from pinch.bounds.base import Bound, under_selection
from pinch.bounds.streams import precoded_bound
from pinch.model.channel import heard
from pinch.model.system import System
from pinch.services.base import Service
from pinch.services.sinr import SinrService, refuse_fixed_beamformer
from pinch.validation import InputError, whole_number

DEFAULT_GROUPS = 2


@dataclass(frozen=True, kw_only=True)
class Unicast(SinrService):
    """A stream for each user. The beamformer is (N, K), with |W|_F^2 <= P.

    SINR_k = |beta_k^H w_g|^2 / (sigma_k^2 + sum over the other streams j of |beta_k^H w_j|^2)
    """

    def streams(self, system: System) -> int:
        return int(self._addressees(system).shape[1])

    def snr(self, system: System, channels: ComplexArray, beamformer: ComplexArray) -> FloatArray:
        """Each user's SINR, linear, (..., K)."""
        powers, is_own = heard(channels, beamformer), self._addressees(system)
        wanted, others = (np.einsum("...kg,kg->...k", powers, 1.0 * m) for m in (is_own, ~is_own))
        return np.asarray(wanted / (1 + others))

    def check(self, system: System) -> None:
        super().check(system)
        refuse_fixed_beamformer(self, system)
        guides, streams = int(system.scenario.guides.ports.sends.sum()), self.streams(system)
        if system.wiring.nulls and len(system.users) > guides:
            raise InputError(
                f"zero forcing needs a waveguide for each user, and users={len(system.users)} "
                f"exceeds waveguides={guides}; change one of them"
            )
        if system.wiring.dedicated and streams > guides:
            raise InputError(
                f"{streams} streams cannot each have one of waveguides={guides}; raise it"
            )

    def _addressees(self, system: System) -> BoolArray:
        def from_groups() -> BoolArray:
            group = self.stream_of(len(system.users))
            return group[:, None] == np.arange(group.max() + 1)

        return system.remembered("addressees", self, from_groups)

    def _plain_bound(self, system: System) -> Bound:
        group = self.stream_of(len(system.users))
        return under_selection(system, lambda fed: precoded_bound(fed, group, self.sums))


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
        if groups is None or self.groups is not None:
            return self
        return replace(self, groups=groups.tolist())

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
