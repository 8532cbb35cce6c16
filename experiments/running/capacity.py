"""How many tasks to keep in flight, and a word when nothing moves."""

import time

import ray

from experiments.support.errors import SweepError, counted, say

RECOUNT_S = 5.0
FIRST_NOTICE_S = 60.0
# Tasks that may be killed for memory with none beside them, before the sweep gives up.
LONE_KILLS = 3


class Capacity:
    def __init__(self, most_cores: int | None) -> None:
        self._most = most_cores
        self._memory_slots: int | None = None
        self._count()
        self.progressed()
        if not self.cores or not ray.available_resources().get("CPU"):
            self._say_waiting()

    @property
    def slots(self) -> int:
        # A spare task for each core keeps it busy while the driver stores a result.
        slots = self._most if self._most and self._most < self.cores else 2 * max(self.cores, 1)
        return min(slots, self._memory_slots or slots)

    def progressed(self) -> None:
        self._since, self._notice_s, self._lone_kills = time.monotonic(), FIRST_NOTICE_S, 0

    def look(self) -> None:
        """Call this every second or so."""
        if time.monotonic() - self._counted > RECOUNT_S:
            before = self.cores
            self._count()
            if before and not self.cores:
                self._say_waiting()
        if (waited := time.monotonic() - self._since) > self._notice_s:
            self._notice_s *= 4
            free = ray.available_resources().get("CPU", 0)
            say(
                f"\nNo result for {waited:.0f} s, and {free:g} of {self.cores} CPUs are free: "
                "solves are slow, nodes are compiling, or other jobs hold the CPUs."
            )

    def out_of_memory(self, slots_then: int) -> None:
        """A task that was sent under `slots_then` was killed for want of memory."""
        if slots_then > self.slots:
            return  # already answered
        if slots_then > 1:
            self._memory_slots = max(min(slots_then, self.cores) // 2, 1)
            say(f"\nMemory is short, so it now runs only {counted(self.slots, 'task')} at once.")
        elif (kills := self._lone_kills + 1) < LONE_KILLS:
            self._lone_kills = kills
        else:
            raise SweepError(
                "Ray ran out of memory with one task at a time; free some, or use a larger machine"
            )

    def _count(self) -> None:
        self.cores, self._counted = int(ray.cluster_resources().get("CPU", 0)), time.monotonic()

    def _say_waiting(self) -> None:
        say(f"\nThe cluster has no free CPU ({self.cores} in all). Waiting for one; Ctrl-C stops.")
