"""A sweep gives what `pinch.solve` gives in the caller, whatever its code depends on."""

import enum
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import experiments
import pinch
from experiments.planning.fingerprint import Fingerprint
from tests.experiments.commands import ROOT, run

HERE = "experiment=point", "ray=none", "tracking=none", "scheme=conventional", "realizations=1"
NOTEBOOK = """
import functools, importlib, os, sys, time
from pathlib import Path
import numpy as np, psutil
import experiments, pinch
from tests.experiments.commands import assert_loopback_only, family

Path("settings.py").write_text("BONUS = 0")
Path("hidden.py").write_text("BONUS = 0")
Path("gain.csv").write_text("2")
Path("late.py").write_text(
    "from pathlib import Path\\n"
    "def gain(): return float(Path(__file__).with_name('gain.csv').read_text())"
)
Path.home().joinpath("bonus.txt").write_text("4")
import hidden, labtools, settings
settings.BONUS = 1

@functools.cache
def table():
    return float(Path("gain.csv").read_text())

class Mine(pinch.Service):
    metric, module = pinch.Metric("merit", "merit", "bit"), "hidden"

    @functools.cached_property
    def at_home(self):
        return float(Path.home().joinpath("bonus.txt").read_text())

    def value(self, system, channels, beamformer):
        import late, settings
        extras = settings.BONUS + late.gain() + table() + self.at_home + labtools.bonus()
        return np.abs(channels.conj() @ beamformer).min() + extras + __import__(self.module).BONUS

def swept(service=None, **more):
    keys = {"service": service or Mine(), "scheme": "conventional", "placement": [[5, 20]], **more}
    return experiments.run("experiment=point", "ray.num_cpus=1", "tracking=none", **keys)

def require_same(name):
    there = swept().rows["merit"][0]
    here = pinch.solve(pinch.Scenario(), [[5, 20]], "conventional", service=Mine()).score
    assert np.isclose(there, here), (name, there, here)

require_same("at first")
Path("gain.csv").write_text("20")
table.cache_clear()
Path(labtools.__file__).write_text("def bonus(): return 100.0")
importlib.reload(labtools)
require_same("after edits")
assert_loopback_only(family(os.getpid()))

hidden.BONUS = 1000  # which no inspection can see that the service reads
try:
    swept(output_dir="differs")
    sys.exit("a worker's other numbers were stored")
except pinch.InputError as refusal:
    assert "other numbers than this process" in str(refusal), refusal
assert not list(Path("differs").rglob("*.parquet"))

swept("broadcast")
(raylet,) = [one for one in family(os.getpid()) if one.name() == "raylet"]
raylet.kill()
assert swept("broadcast").rows["status"].tolist() == ["ok"]
"""


@pytest.mark.slow
def test_workers_follow_a_notebook_and_a_dead_ray_is_replaced(tmp_path):
    for name in ("library", "notebook", "home"):
        (tmp_path / name).mkdir()
    (tmp_path / "library/labtools.py").write_text("def bonus(): return 8")
    changes = {"PYTHONPATH": f"{ROOT}:{tmp_path / 'library'}", "HOME": str(tmp_path / "home")}
    done = subprocess.run(
        [sys.executable, "-c", NOTEBOOK],
        cwd=tmp_path / "notebook",
        env=os.environ | changes,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr


SERVICE = """import numpy as np, pinch
class Mine(pinch.Service):
    metric = pinch.Metric('merit', 'merit', 'bit/s/Hz')
    def terms(self, system, channels, beamformer):
        from .constants import GAIN
        gain = GAIN * float(open('gain.txt').read())
        return np.log2(1 + gain * np.abs(channels.conj() @ beamformer) ** 2)
"""


@pytest.mark.parametrize(
    ("edited", "text", "message"),
    [
        ("lab/constants.py", "GAIN = 1.00", "service.source.lab/constants"),
        ("gain.txt", "2", "Has a data file changed"),
    ],
)
def test_a_resume_notices_a_relative_import_and_a_data_file(tmp_path, edited, text, message):
    files = {"lab/__init__.py": "", "lab/constants.py": "GAIN = 1", "lab/services.py": SERVICE}
    files |= {"gain.txt": "1", "mine/service/mine.yaml": "mine: {_target_: lab.services.Mine}"}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    words = "--config-dir=mine", *HERE, "service=mine", "output_dir=out"
    run("sweep", *words, cwd=tmp_path)
    (tmp_path / edited).write_text(text)
    assert message in run("sweep", *words, cwd=tmp_path, status=2)


CALLS = []


class Counted(pinch.Service):
    metric = pinch.Metric("merit", "merit", "bit")

    def __init__(self):
        self.calls = 0

    def value(self, system, channels, beamformer):
        self.calls += 1
        CALLS.append(1)
        return np.abs(channels.conj() @ beamformer).min()


def test_the_sweeps_own_checks_do_not_stop_its_resume(tmp_path):
    service = Counted()
    for _ in range(2):
        results = experiments.run(*HERE, service=service, output_dir=tmp_path)
    assert (service.calls, len(results.rows)) == (0, 1)
    service.calls = 7
    with pytest.raises(pinch.InputError, match="cannot be shown to be the same"):
        experiments.run(*HERE, service=service, output_dir=tmp_path)


def test_what_cannot_travel_is_refused_before_anything_starts(tmp_path):
    service = Counted()
    service.lock = threading.Lock()
    with pytest.raises(pinch.InputError, match="Counted cannot be sent to the workers"):
        experiments.run(*HERE, service=service, output_dir=tmp_path / "out")
    assert not (tmp_path / "out").exists()


class Wall(enum.Enum):
    OPEN, BRICK, METAL, GLASS = range(4)

    def blocks(self):
        return self in BLOCKING


BLOCKING = {Wall.BRICK, Wall.METAL}


def test_a_set_whose_members_lead_back_to_it_has_a_fingerprint(monkeypatch):
    before = Fingerprint(Wall.OPEN).digest
    assert Fingerprint(Wall.OPEN).digest == before
    monkeypatch.setitem(globals(), "BLOCKING", {Wall.BRICK, Wall.GLASS})
    assert Fingerprint(Wall.OPEN).digest != before


def test_two_threads_take_turns(tmp_path):
    def swept(seed):
        return experiments.run(*HERE, seed=seed, output_dir=tmp_path / str(seed)).rows["min_rate"][
            0
        ]

    scenario = pinch.Scenario()
    with ThreadPoolExecutor(2) as pool:
        for seed, found in enumerate(pool.map(swept, [0, 1])):
            points = pinch.UniformPlacement().sample(scenario, seed)
            assert found == pinch.solve(scenario, points, "conventional", seed=seed).score
