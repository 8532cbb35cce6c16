"""Which realizations to send out next. Batching changes the speed, never the numbers."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

LARGEST_BATCH = 2000
GROWTH = 16
PIECES = 16
ATTEMPTS = 3


class Batch(NamedTuple):
    job: str
    realizations: range
    crashes: int = 0

    @property
    def is_last_attempt(self) -> bool:
        return self.crashes + 1 == ATTEMPTS


@dataclass
class _Queue:
    waiting: deque[range]
    solved: int = 0
    seconds: float = 0.0


class Schedule:
    """Hands out batches of about `batch_seconds`, keeping all jobs at the same realization."""

    def __init__(self, missing: dict[str, list[range]], batch_seconds: float) -> None:
        self._queues = {job: _Queue(deque(spans)) for job, spans in missing.items()}
        self._retries: deque[Batch] = deque()
        self._last_attempts: deque[Batch] = deque()
        self._batch_seconds = batch_seconds
        self.unsent = sum(len(span) for spans in missing.values() for span in spans)

    def next_batch(self, cores: int, is_idle: bool = True) -> Batch | None:
        """Last attempts wait until nothing else runs: the system kills for memory unannounced."""
        if self._retries:
            return self._retries.popleft()
        if not self.unsent:
            return self._last_attempts.popleft() if self._last_attempts and is_idle else None
        open_jobs = (job for job, queue in self._queues.items() if queue.waiting)
        job = min(open_jobs, key=lambda job: self._queues[job].waiting[0].start)
        queue = self._queues[job]
        size = queue.solved * min(GROWTH, self._batch_seconds / (queue.seconds + 1e-9))
        # Smaller toward the end, so that the cores finish together.
        count = max(int(min(size, LARGEST_BATCH, self.unsent / (2 * cores) + 1)), 1)
        span = queue.waiting.popleft()
        if span[count:]:
            queue.waiting.appendleft(span[count:])
        self.unsent -= len(span[:count])
        return Batch(job, span[:count])

    def finished(self, batch: Batch, seconds: float) -> None:
        self._queues[batch.job].solved += len(batch.realizations)
        self._queues[batch.job].seconds += seconds

    def put_back(self, batch: Batch) -> None:
        (self._last_attempts if batch.is_last_attempt else self._retries).append(batch)

    def retry(self, batch: Batch) -> bool:
        """Queue a batch whose worker died; False if its one realization has used its attempts.

        The batch returns in pieces, which singles out a placement that kills its worker.
        """
        span = batch.realizations
        if len(span) > 1:
            size = math.ceil(len(span) / PIECES)
            self._retries += (
                Batch(batch.job, span[i : i + size]) for i in range(0, len(span), size)
            )
        elif not batch.is_last_attempt:
            self.put_back(batch._replace(crashes=batch.crashes + 1))
        else:
            return False
        return True
