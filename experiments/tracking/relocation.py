"""Point a SQLite store at its artifacts again, after its folder was renamed or copied.

MLflow keeps their absolute paths, and has no call that changes them.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote

from experiments.storage.store import MANIFEST


def follow_artifacts(database: Path, experiment_id: str) -> None:
    """If MLflow's tables have changed, the artifacts stay where it has them."""
    with suppress(sqlite3.OperationalError):
        _follow(database, experiment_id)


def _follow(database: Path, experiment_id: str) -> None:
    here = database.parent / "mlruns"
    with closing(sqlite3.connect(database, timeout=4)) as connection, connection:
        where = "WHERE experiment_id = :id"
        values = {"id": int(experiment_id), "new": here.as_uri()}
        query = f"SELECT artifact_location FROM experiments {where}"
        before, name, below = connection.execute(query, values).fetchone()[0].rpartition("/mlruns")
        old = Path(unquote((before + name).removeprefix("file://")))
        if not name or not old.is_absolute() or old == here:
            return
        runs = connection.execute(f"SELECT run_uuid FROM runs {where}", values)
        came_along = any((here / below.lstrip("/") / run).exists() for (run,) in runs)
        places = [("experiments", "artifact_location"), ("runs", "artifact_uri")]
        if not came_along and old.parent.exists():
            # An earlier release left Default's inside a sweep's folder. New runs go beside it.
            places = places[: (old.parent / MANIFEST).exists()]
        for table, column in places:
            change = f"UPDATE {table} SET {column} = replace({column}, :old, :new) {where}"
            connection.execute(change, values | {"old": before + name})
