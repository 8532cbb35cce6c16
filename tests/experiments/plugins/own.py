"""What a user might write outside the package, and solvers that misbehave on purpose."""

import ctypes
import fcntl
import os
import signal
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import pinch


class Faulty(pinch.Solver):
    """The fast solver, except on the placements of `Numbered` that `faults` lists."""

    def __init__(self, faults):
        self.faults = faults

    def solve(self, problem, run):
        number = int(problem.users[0, 0])
        is_single = problem.scenario.antennas == 1
        fault = self.faults[number] if is_single and number < len(self.faults) else "none"
        if fault == "raise":
            raise ZeroDivisionError("on purpose")
        if fault == "hang":
            time.sleep(1000)
        if fault == "freeze":  # as in compiled code: the interpreter's lock held, no signal seen
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
            for _ in range(1000):
                ctypes.PyDLL(None).sleep(1)
        if fault == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        design = pinch.FastSolver().solve(problem, run)
        return replace(design, beamformer=2 * design.beamformer) if fault == "cheat" else design


class Witness(pinch.Solver):
    """The fast solver, leaving a file for each solve, and waiting while `folder`/hold exists."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def solve(self, problem, run):
        import ray

        node = ray.get_runtime_context().get_node_id()
        (self.folder / f"solve-{node}-{os.getpid()}-{time.monotonic_ns()}").touch()
        time.sleep(0.05)
        for _ in range(1200):
            if not (self.folder / "hold").exists():
                break
            time.sleep(0.05)
        return pinch.FastSolver().solve(problem, run)


@dataclass(frozen=True)
class Numbered(pinch.Placement):
    """The first user's x is the realization."""

    users: int = 3

    @classmethod
    def pair(cls):
        return cls(2)

    def draw(self, scenario, rng, realization):
        return np.vstack([[realization, 5], 40 * rng.random((self.users - 1, 2))])


class FirstWaveguideOnly(pinch.Scheme):
    def problem(self, scenario, users):
        return pinch.Problem(
            scenario, users, fixed_beamformer=np.eye(scenario.waveguides, dtype=complex)[0]
        )


def stay(problem, design, run):
    from late.helper import unchanged  # so that the driver never loads it

    return unchanged(design)


class Crowded(pinch.Solver):
    """Dies if another solve runs beside it, as the system kills a process when memory runs out."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def solve(self, problem, run):
        with (self.folder / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                (self.folder / f"death-{os.getpid()}").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            # Until the other is down to its last attempt, however slowly new workers start.
            for _ in range(4000):
                if len(list(self.folder.glob("death-*"))) >= 2:
                    break
                time.sleep(0.05)
            return pinch.FastSolver().solve(problem, run)
