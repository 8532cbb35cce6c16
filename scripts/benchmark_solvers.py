"""Time and quality of the solvers, side by side on one core. Prints Markdown tables.

Time is the processor's. It is also given as a ratio to a yardstick from the same run: plain
NumPy tabulating every user's channel once, along every waveguide, at 16 points a wavelength.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
import timeit
import tracemalloc
from functools import partial
from typing import Any

os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "RAYON")})

import numpy as np
from benchmark_plugins import Leaning, OneStream, Rates, Weakest

import pinch

MATERIALS = "ptfe", "low_loss"
SEED = 2026
Case = tuple[pinch.Scenario, pinch.Placement]
HARD_CASES: dict[str, tuple[dict[str, Any], pinch.Placement]] = {
    "140 GHz": ({"carrier_hz": 140e9}, pinch.UniformPlacement()),
    "100 m x 10 m corridor": ({"length_m": 100, "width_m": 10}, pinch.UniformPlacement()),
    "clustered users": ({}, pinch.ClusteredPlacement()),
    "spacing of 10 wavelengths": (
        {"min_spacing_m": 10 * pinch.Scenario().wavelength_m},
        pinch.UniformPlacement(),
    ),
    "M=1": ({"antennas": 1}, pinch.UniformPlacement()),
    "proportional split": ({"power_split": "proportional"}, pinch.UniformPlacement()),
    "sites every 0.5 m": ({"site_pitch_m": 0.5}, pinch.UniformPlacement()),
}
LARGE_CASES: dict[str, tuple[dict[str, Any], int, str]] = {
    "N=16, M=16, K=256": ({"waveguides": 16, "antennas": 16}, 256, "broadcast"),
    "300 GHz over 200 m": ({"carrier_hz": 300e9, "length_m": 200}, 5, "broadcast"),
    "unicast, N=16, M=8, K=16": ({"waveguides": 16, "antennas": 8}, 16, "unicast"),
    "N=64, M=64, K=1024": ({"waveguides": 64, "antennas": 64}, 1024, "broadcast"),
}
# Each service with its N, M and K.
SERVICES: dict[str, tuple[pinch.Service, int, int, int]] = {
    "unicast": (pinch.Unicast(), 4, 4, 4),
    "unicast, K > N": (pinch.Unicast(), 2, 3, 5),
    "2 groups": (pinch.Multigroup(2), 4, 4, 8),
    "TDMA": (pinch.Tdma(), 2, 3, 5),
    "TDMA, fixed": (pinch.Tdma(moving=False), 2, 3, 5),
    "NOMA, floor 1": (pinch.Noma(rate_floor=1), 2, 3, 5),
    "uplink": (pinch.Uplink(), 2, 3, 5),
}
LEAST: dict[str, Any] = {"objective": "least_power", "rate_floor": 2}
WEIGHTED: dict[str, Any] = {"objective": "sum_rate", "weights": [1, 2, 3, 1], "rate_floor": 1}
FIELD: list[tuple[str, pinch.Service]] = [
    ("unicast", pinch.Unicast(**WEIGHTED)),
    ("unicast", pinch.Unicast(**LEAST)),
    ("unicast", pinch.Unicast(objective="efficiency")),
    ("broadcast", pinch.Broadcast(**LEAST)),
    ("2 groups", pinch.Multigroup(**LEAST)),
    ("NOMA", pinch.Noma(**LEAST)),
    ("NOMA", pinch.Noma(**WEIGHTED)),
    ("uplink", pinch.Uplink(**LEAST)),
    ("TDMA, powers", pinch.Tdma(optimizes="powers", **LEAST)),
    ("TDMA, fixed, slots", pinch.Tdma(moving=False, optimizes="slots")),
    ("rate splitting", pinch.RateSplitting()),
    ("secrecy", pinch.Secrecy()),
    ("secrecy, 2 eavesdroppers, noise", pinch.Secrecy(2, artificial_noise=True)),
    ("sensing at -45 dBm", pinch.Sensing(illumination_dbm=-45)),
    ("wireless power, floor 4", pinch.Harvesting(rate_floor=4)),
]


def measure(
    case: Case, solver: str | pinch.Solver, count: int, **options: Any
) -> tuple[list[pinch.Solution], float]:
    """The solutions of `count` placements, and the mean seconds for one."""
    scenario, placement = case
    users = [placement.sample(scenario, SEED, index) for index in range(count)]
    start = time.process_time()
    solutions = [pinch.solve(scenario, points, solver=solver, **options) for points in users]
    return solutions, (time.process_time() - start) / count


def yardstick_seconds(case: Case) -> float:
    scenario, placement = case
    users, times = placement.sample(scenario), []
    x = np.arange(0, scenario.length_m, scenario.wavelength_m / 16)
    for _ in range(5):
        start = time.process_time()
        across = users[:, 1, None, None] - scenario.feed_y_m[:, None]
        r = np.sqrt((users[:, 0, None, None] - x) ** 2 + across**2 + scenario.height_m**2)
        np.exp(-2j * np.pi / scenario.wavelength_m * (r + scenario.effective_index * x)) / r
        times.append(time.process_time() - start)
    return float(np.median(times))


def mean(solutions: list[pinch.Solution], name: str) -> str:
    return f"{np.mean([getattr(solution, name) for solution in solutions]):.2f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def solvers(count: int) -> None:
    header("material", "solver", "ms", "x yardstick", "min SNR (dB)", "gap (dB)")
    for material in MATERIALS:
        case = pinch.Scenario.preset(material), pinch.UniformPlacement()
        for solver in ("fast", "thorough", "paper", "elementwise", "swarm"):
            found, seconds = measure(case, solver, count)
            times = f"{1e3 * seconds:,.1f}", f"{seconds / yardstick_seconds(case):.2f}"
            row(material, f"`{solver}`", *times, mean(found, "min_snr_db"), mean(found, "gap_db"))


def against_thorough(cases: dict[str, tuple[dict[str, Any], pinch.Placement]], count: int) -> None:
    columns = "`fast` ms", "x yardstick", "`fast` gap (dB)", "`thorough` ms", "`thorough` gap (dB)"
    header("case", "material", *columns, "worst difference (dB)")
    for name, (fields, placement) in cases.items():
        for material in MATERIALS:
            case = pinch.Scenario.preset(material, **fields), placement
            size = max(count // 8, 2) if case[0].waveguides >= 8 else count
            (fast, quick), (thorough, slow) = (measure(case, s, size) for s in ("fast", "thorough"))
            worst = max(a.gap_db - b.gap_db for a, b in zip(fast, thorough, strict=True))
            cells = (
                f"{1e3 * quick:.1f}",
                f"{quick / yardstick_seconds(case):.2f}",
                mean(fast, "gap_db"),
            )
            row(
                name,
                material,
                *cells,
                f"{1e3 * slow:,.0f}",
                mean(thorough, "gap_db"),
                f"{worst:.2f}",
            )


def sizes(count: int) -> None:
    shapes = (2, 3, 5), (5, 3, 4), (4, 4, 12), (8, 8, 32)
    cases: dict[str, tuple[dict[str, Any], pinch.Placement]] = {
        f"N={n}, M={m}, K={k}": ({"waveguides": n, "antennas": m}, pinch.UniformPlacement(k))
        for n, m, k in shapes
    }
    against_thorough(cases, count)


def hard(count: int) -> None:
    against_thorough(HARD_CASES, count)


def services(count: int) -> None:
    columns = "ms", "x yardstick", "rate", "`thorough` gains", "gap"
    header("service", "N, M, K", "objective", *columns)
    for name, (service, n, m, k) in SERVICES.items():
        case = (
            pinch.Scenario.preset("low_loss", waveguides=n, antennas=m),
            pinch.UniformPlacement(k),
        )
        for objective in ("min_rate", "sum_rate"):
            options = {"service": service, "objective": objective}
            (fast, seconds), (thorough, _) = (
                measure(case, s, count // 2, **options) for s in ("fast", "thorough")
            )
            streams = fast[0].streams.max() + 1 if objective == "sum_rate" else 1
            ours, best = (np.mean([s.score for s in found]) / streams for found in (fast, thorough))
            bound = np.mean([s.rate_bound for s in fast]) / streams
            times = f"{1e3 * seconds:.0f}", f"{seconds / yardstick_seconds(case):.2f}"
            row(
                name,
                f"{n}, {m}, {k}",
                objective,
                *times,
                f"{ours:.2f}",
                f"{best - ours:.3f}",
                f"{bound - ours:.2f}",
            )


def stream_solvers(count: int) -> None:
    header("solver", "x yardstick", "min rate", "x yardstick", "sum rate")
    case = pinch.Scenario.preset("low_loss", waveguides=4, antennas=4), pinch.UniformPlacement(4)
    for solver in ("fast", "elementwise", "swarm"):
        cells = []
        for objective in ("min_rate", "sum_rate"):
            found, seconds = measure(
                case, solver, count // 4, service="unicast", objective=objective
            )
            cells += [f"{seconds / yardstick_seconds(case):.1f}", mean(found, "score")]
        row(f"`{solver}`", *cells)


def own(count: int) -> None:
    """Built-in problems written as one's own, against the built-in search."""
    header("written as one's own", "N, M, K", "x yardstick", "short of the built-in search")
    cases: dict[str, tuple[pinch.Service, pinch.Service, int, int, int]] = {
        "broadcast, a value for one design": (OneStream(), pinch.Broadcast(), 2, 3, 5),
        "unicast, a value": (Weakest(), pinch.Unicast(), 4, 4, 4),
        "unicast, terms": (Rates(), pinch.Unicast(), 4, 4, 4),
    }
    for name, (mine, built_in, n, m, k) in cases.items():
        case = (
            pinch.Scenario.preset("low_loss", waveguides=n, antennas=m),
            pinch.UniformPlacement(k),
        )
        (found, seconds), (best, _) = (
            measure(case, "fast", count // 2, service=s) for s in (mine, built_in)
        )
        row(name, f"{n}, {m}, {k}", f"{seconds / yardstick_seconds(case):.1f}", _lead(best, found))


def field(count: int) -> None:
    """The other objectives and services. The search at four times the effort has another seed."""
    header("service", "objective", "x yardstick", "score", "4 x the effort gains", "gap", "unit")
    case = pinch.Scenario.preset("low_loss", waveguides=4, antennas=4), pinch.UniformPlacement(4)
    for name, service in FIELD:
        found, seconds = measure(case, "fast", count // 2, service=service)
        ratio, metric = seconds / yardstick_seconds(case), service.metric
        longer, _ = measure(case, pinch.FastSolver(effort=4), count // 2, service=service, seed=1)
        ours, best = (np.mean([s.score for s in each]) for each in (found, longer))
        gain, gap = metric.sign * (np.array([best, np.mean([s.rate_bound for s in found])]) - ours)
        numbers = f"{ratio:.1f}", f"{ours:.4g}", f"{gain:.2g}", f"{gap:.2g}"
        row(name, metric.name, *numbers, metric.unit)


def judging(count: int) -> None:
    header("scoring a design", "microseconds", "x `evaluate`")
    scenario = pinch.Scenario()
    found, _ = measure((scenario, pinch.UniformPlacement()), "fast", count)
    start = time.process_time()
    for solution in found:
        pinch.evaluate(scenario, solution.users, solution)
    alone = (time.process_time() - start) / count
    row("`evaluate`", f"{1e6 * alone:.0f}", 1)
    names = "users", "positions", "power_ratios", "beamformer"
    arrays: list[Any] = [np.repeat([getattr(s, n) for s in found], 500, axis=0) for n in names]
    for name, given in (
        ("`evaluate_many`", arrays),
        ("the same, finding the beamformer", arrays[:3]),
    ):
        start = time.process_time()
        pinch.evaluate_many(scenario, *given)
        seconds = (time.process_time() - start) / len(arrays[0])
        row(name, f"{1e6 * seconds:.1f}", f"{seconds / alone:.2g}")


def channels(count: int) -> None:
    header("channel", "service", "scheme", "x the time in line of sight")
    concrete = {"reflections": "concrete", "user_height_m": 1.2}
    cases: dict[str, tuple[dict[str, Any], str]] = {
        "a pattern of one's own": ({"channel": Leaning()}, "proposed"),
        "concrete": (concrete, "proposed"),
        "400 MHz": ({"bandwidth_hz": 4e8}, "proposed"),
        "400 MHz, designed for": ({"bandwidth_hz": 4e8}, "robust"),
    }
    for name, (fields, scheme) in cases.items():
        for service, size, users in (("broadcast", (2, 3), 5), ("unicast", (4, 4), 4)):
            plain = pinch.Scenario.preset("low_loss", waveguides=size[0], antennas=size[1])
            usual, seconds = (
                measure(
                    (room, pinch.UniformPlacement(users)),
                    "fast",
                    count // 2,
                    service=service,
                    scheme=how,
                )[1]
                for room, how in ((plain, "proposed"), (plain.changed(**fields), scheme))
            )
            row(name, service, f"`{scheme}`", f"{seconds / usual:.1f}")
    frugal, placement = pinch.Unicast(**LEAST), pinch.UniformPlacement(4)
    usual, seconds = (
        measure((room, placement), "fast", count // 2, service=frugal)[1]
        for room in (plain, plain.changed(bandwidth_hz=4e8))
    )
    row("400 MHz", "unicast's least power", "`proposed`", f"{seconds / usual:.1f}")


def searches(count: int) -> None:
    """What each special search gains over the shared one, also at four times its effort."""
    header(
        "special search", "case", "gain", "gain over 4 x the effort", "x the shared search's time"
    )
    low_loss = pinch.Scenario.preset("low_loss")
    # Each case's scenario and users, its service, and the service that the shared search gets.
    cases: dict[tuple[str, str], tuple[pinch.Scenario, int, Any, Any]] = {
        ("broadcast", "2, 3, 5"): (low_loss, 5, "broadcast", pinch.Multigroup(1)),
        ("whole scans", "uplink, 2, 1, 5"): (low_loss, 5, "uplink", "uplink"),
        ("every choice", "unicast, 2, 1, 2, 9 sites"): (
            low_loss.changed(antennas=1, site_pitch_m=5),
            2,
            "unicast",
            "unicast",
        ),
        ("a long walk", "2 groups, 2, 3, 5"): (low_loss, 5, "multigroup", "multigroup"),
    }
    for names, (scenario, users, special, shared) in cases.items():
        case = scenario, pinch.UniformPlacement(users)
        found, seconds = measure(case, pinch.FastSolver(compares=False), count, service=special)
        (plain, usual), (longer, _) = (
            measure(
                case,
                pinch.FastSolver(effort=effort, restarts=0, compares=False),
                count,
                service=shared,
            )
            for effort in (1, 4)
        )
        row(*names, _lead(found, plain), _lead(found, longer), f"{seconds / usual:.1f}")


def _lead(ones: list[pinch.Solution], others: list[pinch.Solution]) -> str:
    leads = [one.score - other.score for one, other in zip(ones, others, strict=True)]
    return f"{np.mean(leads):.3f} (at most {max(leads):.2f})"


def rooms(count: int) -> None:
    """Both solves of a placement follow each other, so that the machine's drift cancels."""
    places = np.random.default_rng(SEED).uniform(1, 39, (20, 2)).tolist()
    pillars = [{"x_m": x, "y_m": y, "radius_m": 0.5} for x, y in places]
    changes: dict[str, tuple[dict[str, Any], str]] = {
        "20 pillars": ({"obstacles": pillars}, "proposed"),
        "`robust`, users 10 cm off": ({"user_error_m": 0.1}, "robust"),
    }
    header("case", "material", "x Proposed's time in the open room", "gap (dB)")
    for name, (fields, scheme) in changes.items():
        for material in MATERIALS:
            room, seconds, found = pinch.Scenario.preset(material, **fields), np.zeros(2), []
            rivals = (pinch.Scenario.preset(material), "proposed"), (room, scheme)
            for index in range(2 * count):
                users = pinch.UniformPlacement().sample(room, SEED, index)
                for which, (scenario, how) in enumerate(rivals):
                    start = time.process_time()
                    found.append(pinch.solve(scenario, users, how))
                    seconds[which] += time.process_time() - start
            row(name, material, f"{seconds[1] / seconds[0]:.1f}", mean(found[1::2], "gap_db"))


def risk(count: int) -> None:
    """Against the design for the planned room, on the same fresh draws."""
    header("case", "N, M, K", "x yardstick", "designed for it", "designed as planned", "if known")
    off = {"user_error_m": 0.1}
    cases: dict[str, tuple[dict[str, Any], str, tuple[int, int, int]]] = {
        "unicast, users 10 cm off": (off, "unicast", (2, 3, 2)),
        "the same, larger": (off, "unicast", (4, 4, 4)),
        "the same, adaptive": (off | {"adaptive_beamformer": True}, "unicast", (2, 3, 2)),
        "unicast over 400 MHz": ({"bandwidth_hz": 4e8}, "unicast", (2, 3, 2)),
        "secrecy, users 10 cm off": (off, "secrecy", (2, 3, 2)),
        "broadcast, users 10 cm off": (off, "broadcast", (2, 3, 5)),
    }
    for name, (fields, service, (n, m, k)) in cases.items():
        room = pinch.Scenario.preset("low_loss", waveguides=n, antennas=m)
        case = room.changed(**fields), pinch.UniformPlacement(k)
        found, seconds = measure(case, "fast", count // 2, service=service, risk="mean")
        known, _ = measure((room, case[1]), "fast", count // 2, service=service)
        planned = [pinch.evaluate(case[0], s.users, s, service=service, risk="mean") for s in known]
        scores = (mean(each, "score") for each in (found, planned, known))
        row(name, f"{n}, {m}, {k}", f"{seconds / yardstick_seconds(case):.0f}", *scores)


def draws(count: int) -> None:
    """Unicast at N = M = K = 4 under a risk. The memory is that of NumPy's arrays."""
    header("`error_draws`", "x the time to judge 1,000", "peak memory of a solve (MB)")
    room = pinch.Scenario.preset("low_loss", waveguides=4, antennas=4, user_error_m=0.1)
    users, usual = pinch.UniformPlacement(4).sample(room, SEED), 0.0
    for number in (1000, 10_000, 100_000):
        asked: dict[str, Any] = {"service": "unicast", "risk": "mean", "error_draws": number}
        tracemalloc.start()
        found = pinch.solve(room, users, **asked)
        peak_mb = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        seconds = min(timeit.repeat(partial(pinch.evaluate, room, users, found, **asked), number=1))
        usual = usual or seconds
        row(f"{number:,}", f"{seconds / usual:.1f}", f"{peak_mb:.0f}")


def large(count: int) -> None:
    """Each in a process of its own, for its peak memory, which starts from this process's."""
    header("case, on `low_loss`", "seconds", "gap (dB)", "peak memory (MB)")
    for name in LARGE_CASES:
        subprocess.run([sys.executable, __file__, "--large-case", name], check=True)


def large_case(name: str) -> None:
    fields, users, service = LARGE_CASES[name]
    case = pinch.Scenario.preset("low_loss", **fields), pinch.UniformPlacement(users)
    found, seconds = measure(case, "fast", 1, service=service)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row(name, f"{seconds:.2f}", mean(found, "gap_db"), f"{peak:.0f}")


def main() -> None:
    tables = {
        table.__name__: table
        for table in (
            large,
            solvers,
            sizes,
            hard,
            rooms,
            services,
            stream_solvers,
            own,
            field,
            judging,
            channels,
            risk,
            draws,
            searches,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", default=list(tables), choices=tables)
    parser.add_argument("--placements", type=int, default=24)
    parser.add_argument("--large-case", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for service in ("broadcast", "unicast"):  # load the kernels
        pinch.solve(pinch.Scenario(user_error_m=0.1), [[1, 1]], "robust", service=service)
    if arguments.large_case:
        return large_case(arguments.large_case)
    for name in arguments.tables:
        tables[name](arguments.placements)


if __name__ == "__main__":
    main()
