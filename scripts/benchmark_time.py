"""Time and quality over time slots, and on listed waveguides. Prints Markdown tables.

The yardstick is that of benchmark_solvers.py.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmark_solvers import SEED, header, measure, row, yardstick_seconds  # it sets the threads

# isort: split
import numpy as np

import pinch
from pinch import Port, Waveguide

LOW = pinch.Scenario.preset("low_loss")
USERS = {"unicast": 2, "broadcast": 5}
SPEEDS_M_PER_S = 0, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, None
STARTS_M = {"free": None, "evenly spread": [[6.7, 20, 33.3]] * 2}


def timed(call: Callable[[], pinch.Solution]) -> tuple[float, float]:
    """The score, and the processor's seconds."""
    start = time.process_time()
    return call().score, time.process_time() - start


def slots(_: int) -> None:
    """Time and memory against the length of the track."""
    header("slots", "ms a slot", "x that of 10 slots", "peak kB a slot")
    scenario, first = LOW.changed(antenna_speed_m_per_s=0.1), None
    for count in (10, 100, 1000):
        track = pinch.WalkingPlacement(2, slots=count).sample(scenario, SEED)
        solve = partial(pinch.solve, scenario, track, service="unicast")
        each_s = timed(solve)[1] / count
        tracemalloc.start()
        solve()
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        first = first or each_s
        row(
            count, f"{1e3 * each_s:.0f}", f"{each_s / first:.2f}", f"{peak_bytes / count / 1e3:.0f}"
        )


def speeds(count: int) -> None:
    """How often a higher speed ends below a lower one, on walks of 10 slots."""
    header("service", "start", "x yardstick a slot", "cases over 0.01 lower", "most lower")
    for service, users in USERS.items():
        for name, start_m in STARTS_M.items():
            found = np.zeros((count, len(SPEEDS_M_PER_S), 2))
            for i, j in np.ndindex(found.shape[:2]):
                room = LOW.changed(
                    antenna_speed_m_per_s=SPEEDS_M_PER_S[j], start_positions_m=start_m
                )
                track = pinch.WalkingPlacement(users, slots=10).sample(room, SEED, i)
                found[i, j] = timed(partial(pinch.solve, room, track, service=service))
            scores, seconds = found.transpose(2, 0, 1)
            lower = (np.maximum.accumulate(scores, axis=1) - scores)[:, 1:]
            cost = (
                seconds[:, :-1].mean()
                / 10
                / yardstick_seconds((LOW, pinch.UniformPlacement(users)))
            )
            row(
                service,
                name,
                f"{cost:.1f}",
                f"{(lower > 0.01).sum()} of {lower.size}",
                f"{lower.max():.3f}",
            )


def directions(count: int) -> None:
    """The same room, turned by 90 degrees. Both take turns, so that a drift in speed cancels."""
    header("service", "N, M, K", "x the time along x", "mean change of the score", "largest")
    for service, guides, users in (("broadcast", 2, 5), ("broadcast", 4, 4), ("unicast", 4, 4)):
        plain = LOW.changed(waveguides=guides, antennas=4)
        turned = plain.changed(
            layout=[Waveguide([40 - y, 0, 3], [40 - y, 40, 3]) for y in plain.feed_y_m]
        )
        found = []
        for i in range(4 * count):
            points = pinch.UniformPlacement(users).sample(plain, SEED, i)
            cases = (plain, points), (turned, np.c_[40 - points[:, 1], points[:, 0]])
            found.append([timed(partial(pinch.solve, *case, service=service)) for case in cases])
        scores, seconds = np.transpose(found)
        change = scores[1] - scores[0]
        ratio = seconds[1].sum() / seconds[0].sum()
        row(
            service,
            f"{guides}, 4, {users}",
            f"{ratio:.2f}",
            f"{change.mean():+.3f}",
            f"{np.abs(change).max():.3f}",
        )


class SecondAntenna(pinch.Unicast):
    """Each user has the better of two antennas, half a wavelength apart."""

    def probes(self, system: Any) -> dict[str, Any]:
        return {"second": system.users + np.array([0, system.scenario.wavelength_m / 2])}

    def user_rates(self, system: Any, channels: Any, beamformer: Any, **more: Any) -> Any:
        each = [
            pinch.Unicast().user_rates(system, one, beamformer)
            for one in (channels, more["second"])
        ]
        return np.maximum(*each)


def ports(count: int) -> None:
    """The other hardware, at N = M = K = 4."""
    plain, placement = LOW.changed(waveguides=4, antennas=4), pinch.UniformPlacement(4)

    def fed(*own: Port) -> pinch.Scenario:
        return plain.changed(layout=[Waveguide([0, y, 3], [40, y, 3], own) for y in plain.feed_y_m])

    listening = Waveguide([20, 0, 4], [20, 40, 4], [Port(listens=True)])
    cases: list[tuple[str, pinch.Scenario, Any]] = [
        ("unicast, both ends fed", fed(Port(0), Port(40)), "unicast"),
        ("broadcast, both ends fed", fed(Port(0), Port(40)), "broadcast"),
        ("unicast, two modes", fed(Port(0), Port(0, 1.2)), "unicast"),
        (
            "unicast, a signal each way",
            fed(Port(20, toward="start"), Port(20, toward="end")),
            "unicast",
        ),
        (
            "broadcast, one waveguide listens",
            plain.changed(layout=[*fed(Port()).listed[:3], listening]),
            "broadcast",
        ),
        ("unicast, a probe for each user", plain, SecondAntenna()),
        ("unicast, equal shares", plain.changed(power_split="equal_shares"), "unicast"),
        ("uplink, several antennas", plain, pinch.Uplink(several_antennas=True)),
        ("uplink, power control", plain, pinch.Uplink(power_control=True)),
        ("uplink, linear sum", plain, pinch.Uplink(objective="sum_rate", receiver="linear")),
    ]
    header("case", "x yardstick", "score", "4 x the effort gains")
    for name, scenario, service in cases:
        (found, seconds), (longer, _) = (
            measure((scenario, placement), pinch.FastSolver(effort=effort), count, service=service)
            for effort in (1, 4)
        )
        score, better = (np.mean([one.score for one in each]) for each in (found, longer))
        row(
            name,
            f"{seconds / yardstick_seconds((plain, placement)):.1f}",
            f"{score:.2f}",
            f"{better - score:.3f}",
        )


def main() -> None:
    tables = {table.__name__: table for table in (slots, speeds, directions, ports)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", default=list(tables), choices=tables)
    parser.add_argument("--placements", type=int, default=8)
    arguments = parser.parse_args()
    for service in USERS:  # load the kernels
        pinch.solve(LOW, [[1, 1]], service=service)
    for name in arguments.tables:
        tables[name](arguments.placements)


if __name__ == "__main__":
    main()
