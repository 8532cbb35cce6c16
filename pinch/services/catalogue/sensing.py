"""Integrated sensing and communication."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinch.arrays import ComplexArray
from pinch.model.channel import heard
from pinch.model.system import System
from pinch.services.base import Service
from pinch.services.catalogue.signals import private_rates
from pinch.services.multigroup import Unicast
from pinch.services.rates import RateService
from pinch.validation import flag, number, whole_number


@dataclass(frozen=True)
class Sensing(RateService):
    """A stream for each user, while each target receives at least `illumination_dbm` in all.

    own_beams: each target also gets a beam of its own, which the users take for noise.
    """

    targets: int = 1
    illumination_dbm: float = -60.0
    own_beams: bool = False
    within_capacity = True

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("targets", self.targets)
        number("illumination_dbm", self.illumination_dbm, -300, 300)
        flag("own_beams", self.own_beams)

    @property
    def roles(self) -> dict[str, int]:
        return {"target": self.targets}

    def streams(self, system: System) -> int:
        return len(system.users) if self.own_beams else int(system.has_role("user").sum())

    def user_rates(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        return private_rates(heard(channels[..., system.has_role("user"), :], beamformer))

    def constraints(
        self, system: System, channels: ComplexArray, beamformer: ComplexArray, **more: Any
    ) -> Any:
        received_w = heard(channels, beamformer).sum(axis=-1) * system.scenario.noise_w
        received_dbm = 30 + 10 * np.log10(received_w[..., system.has_role("target")] + 1e-300)
        floors = super().constraints(system, channels, beamformer)
        return np.concatenate([received_dbm - self.illumination_dbm, floors], axis=-1)

    def starts_from(self) -> list[Service]:
        return [Unicast(objective="sum_rate" if self.sums else "min_rate")]
