from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from experiments.running.schedule import Schedule


@given(st.integers(1, 64), st.floats(1e-6, 10), st.sets(st.integers(0, 499), max_size=3))
def test_each_realization_ends_once_and_only_the_culprits_fail(cores, seconds, deadly):
    missing = {"a": [range(3, 40), range(90, 500)], "b": [range(200)]}
    schedule, solved, failed = Schedule(missing, 2.0), Counter(), Counter()
    while batch := schedule.next_batch(cores):
        pairs = [(batch.job, index) for index in batch.realizations]
        if not deadly & set(batch.realizations):
            schedule.finished(batch, seconds * len(pairs))
            solved.update(pairs)
        elif not schedule.retry(batch):
            failed.update(pairs)
    wanted = [(job, index) for job, spans in missing.items() for span in spans for index in span]
    assert solved + failed == Counter(wanted)
    assert set(failed) == {pair for pair in wanted if pair[1] in deadly}
