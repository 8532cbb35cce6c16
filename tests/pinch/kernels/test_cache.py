import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

import pinch
from pinch.kernels import cache, location


def test_the_cache_moves_on_when_its_first_choice_is_not_writable(tmp_path, monkeypatch):
    location.fingerprint("broadcast")  # before SOURCES changes
    (tmp_path / "file").touch()
    monkeypatch.setattr(location, "SOURCES", tmp_path / "file")
    monkeypatch.setenv("PINCH_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert location.cache_directory.__wrapped__("broadcast").parent == tmp_path / "pinch"


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """A copy of the cache, which this process then uses."""
    pinch.compile_kernels()
    folder = shutil.copytree(location.cache_directory("broadcast"), tmp_path / "copy")
    monkeypatch.setattr(cache, "cache_directory", lambda search: folder)
    return folder


@pytest.mark.parametrize("name", ["*.nbc", "*.nbi", "*.json"])
@pytest.mark.parametrize("damage", [lambda path: os.truncate(path, 0), Path.unlink])
def test_a_damaged_cache_is_noticed(cached, name, damage):
    assert cache._is_ready("broadcast")
    damage(next(cached.glob(name)))
    assert not cache._is_ready("broadcast")


def test_running_without_the_compiler_leaves_the_cache_empty(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PINCH_CACHE_DIR": str(tmp_path)}
    code = "import pinch; pinch.solve(pinch.Scenario(1, 1), [[1, 1]], 'conventional')"
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_the_key_follows_the_processor_and_every_source(tmp_path, monkeypatch):
    key, copy = location.fingerprint.__wrapped__, tmp_path / "pinch"
    shutil.copytree(location.SOURCES.parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(location, "SOURCES", copy / "kernels")
    keys = [key("broadcast")]
    for name in ("arrays.py", "kernels/links.py", "kernels/broadcast/search.py"):
        (copy / name).write_text("")
        keys.append(key("broadcast"))
    monkeypatch.setattr(binding, "get_host_cpu_features", binding.targets.FeatureMap)
    assert len({*keys, key("broadcast")}) == 5
