"""What a solver is asked to do."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.disturbances import displaced_channels
from pinch.model.system import System
from pinch.services.base import Bound, Service
from pinch.services.broadcast import Broadcast


@dataclass(frozen=True, eq=False)
class Problem(System):
    """Maximize the service's value for `users` (K, 2) in `scenario`, over what is not fixed."""

    service: Service = field(default=Broadcast(), kw_only=True)

    @cached_property
    def bound(self) -> Bound:
        return self.service.bound(self)

    def snr(self, design: Design) -> FloatArray:
        """Each user's SNR, linear, (K,). Does not check the constraints."""
        return self.service.snr(self.channels(design), design.beamformer)

    def value(self, design: Design) -> float:
        """The number that a solver raises. For broadcast it is the min SNR, linear."""
        return float(self.service.value(self.snr(design)))

    def displaced_values(self, design: Design, errors_m: FloatArray) -> FloatArray:
        """The value for each draw of position errors, (draws, N, M). The beamformer stays."""
        batches = displaced_channels(self.scenario, self.users, design, errors_m)
        snr = [self.service.snr(channels, design.beamformer) for channels in batches]
        return self.service.value(np.concatenate(snr))

    def min_snr(self, design: Design) -> float:
        return float(self.snr(design).min())
