from experiments.storage import records
from experiments.storage.store import Store


def test_failures_are_solved_again_only_on_request(tmp_path):
    store = Store(tmp_path)
    for index, status in ((0, "ok"), (1, "timeout"), (3, "ok")):
        part = records.encode([records.failure(index, status, "")])
        store.add_part("job", range(index, index + 1), part)
    store.discard_unusable("job", failed_too=False)
    assert store.missing("job", 5) == [range(2, 3), range(4, 5)]
    store.discard_unusable("job", failed_too=True)
    assert store.missing("job", 5) == [range(1, 3), range(4, 5)]
