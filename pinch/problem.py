"""What a solver is asked to do."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pinch.arrays import FloatArray
from pinch.model.design import Design
from pinch.model.disturbances import Disturbances
from pinch.model.system import System
from pinch.randomness import Seed, Stream, generator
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

    def disturbed_snr(
        self, design: Design, draws: int, seed: Seed | np.random.Generator
    ) -> FloatArray:
        """Each user's SNR in each draw of the scenario's disturbances, (draws, K)."""
        adapts = self.scenario.adaptive_beamformer and self.fixed_beamformer is None
        is_stream = isinstance(seed, np.random.Generator)
        disturbances, found = Disturbances(self.scenario, self.users, seed), []
        rng = seed.spawn(1)[0] if is_stream else generator(seed, Stream.ADAPTATION)  # type: ignore
        for channels in disturbances.channels(design, draws):
            beamformer = design.beamformer
            if adapts:
                beamformer = self.service.adapted(self, channels, beamformer, rng)
            found.append(self.service.snr(channels, beamformer))
        return np.concatenate(found)

    def min_snr(self, design: Design) -> float:
        return float(self.snr(design).min())
