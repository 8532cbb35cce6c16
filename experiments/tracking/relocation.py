"""Point a SQLite store at its artifacts again, after its folder was renamed or copied.

MLflow keeps their absolute paths, and has no call that changes them.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote


def follow_artifacts(database: Path, experiment_id: str) -> None:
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
        if came_along or not old.parent.exists():
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                change = f"UPDATE {table} SET {column} = replace({column}, :old, :new) {where}"
                connection.execute(change, values | {"old": before + name})
