"""Rate-splitting multiple access, with one layer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray
from pinch.model.channel import heard
from pinch.model.system import System
from pinch.services.base import Service
from pinch.services.catalogue.signals import private_rates
from pinch.services.multigroup import Unicast
from pinch.services.noma import Noma
from pinch.services.rates import RateService
from pinch.services.variables import Variable


@dataclass(frozen=True, kw_only=True)
class RateSplitting(RateService):
    """K private streams and, last, a common one that every user decodes first and cancels.

    R_k = log2(1 + private SINR_k) + share_k min_j log2(1 + common SINR_j)
    """

    within_capacity = True

    def streams(self, system: System) -> int:
        return len(system.users) + 1

    def variables(self, system: System) -> dict[str, Variable]:
        return {"common_shares": Variable(size=len(system.users), adds_up=True)}

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        powers = heard(channels, beamformer)
        private = powers[..., :-1]
        common = np.log2(1 + powers[..., -1] / (1 + private.sum(axis=-1)))
        shared = more["common_shares"][..., None] * common[..., None, :]
        return private_rates(private)[..., None] + shared

    def starts_from(self) -> list[Service]:
        """It contains unicast, and for two users NOMA."""
        unicast = Unicast(
            objective=self.objective, rate_floor=self.rate_floor, weights=self.weights
        )
        return [unicast, Noma(self.rate_floor, objective=self.objective, weights=self.weights)]
