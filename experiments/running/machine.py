"""What this machine lets a sweep use."""

import os
import tempfile

from experiments.support.errors import SweepError

# A socket's path has at most 103 bytes, and Ray adds up to 70 to its folder's.
LONGEST_FOLDER = 33


def usable_cores() -> int:
    """Within the affinity mask and the container's quota, and at least 1. Ray heeds neither."""
    from joblib import cpu_count

    return int(cpu_count())


def private_folder() -> "tempfile.TemporaryDirectory[str]":
    """A new folder of our own, with a path short enough for Ray's sockets."""
    for root in (
        os.environ.get("RAY_TMPDIR"),
        tempfile.gettempdir(),
        "/tmp",
        "/var/tmp",
        "/dev/shm",
    ):
        if (
            root
            and len(os.fsencode(os.path.abspath(root))) + len("/pinch-12345678") <= LONGEST_FOLDER
        ):
            try:
                return tempfile.TemporaryDirectory("", "pinch-", root, ignore_cleanup_errors=True)
            except OSError:
                continue
    raise SweepError("no temporary folder with a short path is writable; set RAY_TMPDIR to one")
