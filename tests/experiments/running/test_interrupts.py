"""One local sweep is stopped in every way, and still ends with the undisturbed numbers."""

import os
import signal
from pathlib import Path

import psutil

from tests.experiments import commands
from tests.experiments.commands import PLUGINS, alive, family, finish, mlflow_runs, wait_for

COUNT = 120


def test_a_sweep_survives_ctrl_c_sigterm_sigkill_and_a_killed_worker(tmp_path):
    arguments = ["experiment=point", "scheme=proposed", f"realizations={COUNT}", "output_dir=out"]
    arguments += [
        "solver=witness",
        f"solver.witness.folder={tmp_path}",
        "ray.batch_seconds=0.2",
        PLUGINS,
    ]

    def stored():
        return set(tmp_path.glob("out/solves/*/*.parquet"))

    def held_after_progress():
        """A sweep that has stored something new, and whose workers now wait."""
        before, hold = stored(), tmp_path / "hold"
        hold.unlink(missing_ok=True)
        process = commands.start("sweep", *arguments, cwd=tmp_path, start_new_session=True)
        wait_for(lambda: stored() > before or process.poll() is not None)
        assert process.poll() is None, process.stdout.read()
        hold.touch()
        return process, family(process.pid)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        process, started = held_after_progress()
        try:
            if number == signal.SIGINT:
                assert_private(started)
                assert "in use" in commands.run("sweep", *arguments, cwd=tmp_path, status=2)
                os.killpg(process.pid, number)  # as a terminal does
            else:
                process.send_signal(number)
            if number == signal.SIGKILL:
                process.wait()
                process.stdout.close()
                wait_for(lambda: mlflow_runs(tmp_path)[1][0].info.status == "KILLED")
            else:
                output = finish(process, 128 + number)
                assert "Finished work is kept" in output
                assert "Traceback" not in output
                wait_for(lambda started=started: not alive(started), 10)
                assert [run.info.status for run in mlflow_runs(tmp_path)[1]] == ["KILLED"]
        finally:
            commands.kill(alive(started))

    kept = stored()
    process, started = held_after_progress()
    workers = {int(path.name.split("-")[2]) for path in tmp_path.glob("solve-*")}
    next(member for member in started if member.pid in workers).kill()
    (tmp_path / "hold").unlink()
    finish(process)
    assert kept < stored()
    commands.assert_undisturbed(tmp_path / "out", COUNT)
    _, parents, children = mlflow_runs(tmp_path)
    assert [run.info.status for run in parents + children] == ["FINISHED"] * 2


def assert_private(processes: list[psutil.Process]):
    commands.assert_loopback_only(processes)
    (head,) = (process.environ() for process in processes if process.name() == "gcs_server")
    assert (Path(head["HOME"]) / "ray_bootstrap_config.yaml").exists()
    assert Path(head["HOME"]) != Path.home()
    assert head["RAY_USAGE_STATS_ENABLED"] == "0"
    assert head.get("RAY_AUTH_MODE", "token") == "token"
