"""Store the batches that come back, and show how far the sweep has come."""

from tqdm import tqdm

from experiments.running.schedule import Batch
from experiments.running.shipping import Work
from experiments.running.worker import Outcome


class Progress:
    """Enter it for as long as the work runs."""

    def __init__(self, work: Work) -> None:
        self._store, self._failures = work.store, 0
        self._bar = tqdm(
            total=work.total,
            initial=work.total - work.schedule.unsent,
            unit="solve",
            smoothing=0,
            mininterval=work.report_s or 0,
            disable=work.report_s is None,
        )

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def store(self, batch: Batch, outcome: Outcome) -> None:
        self._store.add_part(batch.job, batch.realizations, outcome.parquet)
        self._failures += outcome.failures
        if self._failures:
            self._bar.set_postfix(failed=self._failures, refresh=False)
        self._bar.update(len(batch.realizations))
