"""How long the streams' kernel searches, and how often it makes each move."""

from typing import NamedTuple

from pinch.model.system import System


class SearchSchedule(NamedTuple):
    """rounds: of one BCD iteration, for each waveguide and one more. A round is a move and a climb.
    steps, polish: in each stage of a round's climb, and of the last one.
    memory: the past steps that L-BFGS keeps.
    restarts: fresh precoders to try before the antennas move.
    temperature: how much worse a trial may be that the search still walks on from, in nepers.
    mends, visits, hops: the shares of those moves; see the kernels' `Effort`.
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

    def for_antenna_nulls(self) -> "SearchSchedule":
        """The same, for where no precoder helps and the antennas alone must make the nulls."""
        return self._replace(temperature=0.5, mends=1.0, visits=0.5)


USUAL = SearchSchedule(rounds=11, steps=12, memory=8)
# Where the antennas' phases must null the interference, climbs are long and badly conditioned.
STIFF = SearchSchedule(rounds=7, steps=12, memory=24)


def can_hop(system: System) -> bool:
    """Whether each waveguide has one antenna, which may take a random step to anywhere."""
    return system.scenario.antennas == 1 and not system.scenario.has_sites
