"""Python raises Ctrl-C only within Python's own code. None of that may upset a kernel's call."""

import sys
import threading

import numpy as np
import pytest

import pinch
from pinch.kernels import cache
from pinch.kernels.randomness import random_of
from tests.reference import users


def test_the_kernels_read_the_generators_own_stream():
    rng = np.random.default_rng(5)
    view = random_of(rng)
    assert [view.random(), rng.random(), view.random()] == np.random.default_rng(5).random(
        3
    ).tolist()


@pytest.mark.parametrize("service", ["broadcast", "unicast"])
def test_an_interrupt_wherever_a_kernels_call_runs_python_arrives_as_one(service):
    scenario, solver = pinch.Scenario(), pinch.FastSolver(effort=0.1, max_iterations=1)
    pinch.solve(scenario, users(2, 0), solver=solver, service=service)
    for chosen in range(1000):
        calls = 0

        def interrupt(frame, event, _, chosen=chosen):
            nonlocal calls
            caller = frame.f_back.f_code.co_filename if frame.f_back else ""
            if event == "call" and caller.endswith("kernels/jit.py"):
                calls += 1
                if calls > chosen:
                    raise KeyboardInterrupt

        sys.setprofile(interrupt)
        try:
            pinch.solve(scenario, users(2, 0), solver=solver, service=service)
        except KeyboardInterrupt:
            continue
        finally:
            sys.setprofile(None)
        break
    assert chosen == calls >= 3  # each of them was interrupted once


def test_threads_that_lack_one_kernel_compile_it_once(monkeypatch):
    class Compiler:
        def __init__(self, *_, **__):
            started.append(self)

        def poll(self):
            return None

        def wait(self):
            threading.Event().wait(0.05)
            done.append(self)

    started, done = [], []
    monkeypatch.setattr(cache.subprocess, "Popen", Compiler)
    monkeypatch.setattr(cache.atexit, "register", lambda *_: None)
    monkeypatch.setattr(cache, "_entry_points", lambda search: "not loaded")
    monkeypatch.setattr(cache, "_is_ready", lambda search: bool(done))
    failures = []
    monkeypatch.setattr(threading, "excepthook", failures.append)
    threads = [
        threading.Thread(target=cache.prepare, args=("robust", print, False)) for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(started), len(done), failures) == (1, 1, [])
