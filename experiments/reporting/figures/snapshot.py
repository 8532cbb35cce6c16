"""One design: the floor with its coverage, and the power that each antenna radiates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pinch
from experiments.analysis.statistics import Analysis, decibels
from experiments.reporting.figures.style import COLUMN_INCHES, line_style, new_figure
from experiments.storage.records import OK, solution_of
from experiments.storage.store import Store

CELLS, SAMPLES_PER_CELL = 64, 48


def snapshot(store: Store, analysis: Analysis) -> tuple[Figure, str]:
    first = analysis.summary.iloc[0]
    rows = (row for part in store.parts(first["job"]) for row in part.read().to_pylist())
    record = next((row for row in rows if row["status"] == OK), None)
    if record is None:
        return new_figure("x (m)", "y (m)")[0], "No placement was solved."
    job = next(job for job in analysis.plan.jobs if job.key == first["job"])
    solution = solution_of(job, record, first["power_dbm"])
    radiated = np.abs(solution.beamformer[:, None]) ** 2 * solution.power_ratios
    percent = 100 * radiated / solution.scenario.power_w
    figure = Figure(figsize=(COLUMN_INCHES, 4.7), layout="constrained")
    floor, bars = figure.subplots(2, 1, height_ratios=[2.6, 1])
    _draw_coverage(figure, floor, solution)
    _draw_layout(floor, solution, percent)
    _draw_powers(bars, percent)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1)
    return figure, (
        f"{first['scheme_label']}, realization {record['realization']}. An antenna's area is in "
        "proportion to its radiated power; neighbours overlap, so the bars list them from the "
        "feed. Coverage is the SNR averaged over each cell, as it ripples within centimetres."
    )


def _draw_coverage(figure: Figure, axes: Axes, solution: pinch.Solution) -> None:
    size = np.array([solution.scenario.length_m, solution.scenario.width_m])
    within = np.random.default_rng(0).random((CELLS, SAMPLES_PER_CELL, 2))
    coverage = []
    for row in range(CELLS):
        corners = np.column_stack([np.arange(CELLS), np.full(CELLS, row)])
        points = (corners[:, None] + within) * size / CELLS
        coverage.append(solution.snr_at(points.reshape(-1, 2)).reshape(CELLS, -1).mean(axis=1))
    extent = 0, size[0], 0, size[1]
    aspect = "equal" if 0.5 <= size[0] / size[1] <= 2 else "auto"
    image = axes.imshow(decibels(coverage), "viridis", origin="lower", extent=extent, aspect=aspect)  # type: ignore
    figure.colorbar(image, ax=axes, label="Mean SNR (dB)", shrink=0.85)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.grid(False)


def _draw_layout(axes: Axes, solution: pinch.Solution, percent: np.ndarray) -> None:
    scenario = solution.scenario
    axes.hlines(scenario.feed_y_m, 0, scenario.length_m, "0.65", linewidth=1, label="Waveguide")
    y = np.repeat(scenario.feed_y_m, scenario.antennas)
    areas, order = 110 * percent.ravel() / max(percent.max(), 1e-300), np.argsort(-percent.ravel())
    shared = {"edgecolors": "black", "linewidths": 0.6, "clip_on": False, "zorder": 3}
    x = solution.positions.ravel()
    axes.scatter(x[order], y[order], areas[order], "orangered", label="Antenna", **shared)  # type: ignore
    axes.scatter(*solution.users.T, s=32, c="white", marker="^", label="User", **shared)  # type: ignore


def _draw_powers(axes: Axes, percent: np.ndarray) -> None:
    guides, antennas = percent.shape
    centres = np.arange(1, guides + 1)
    places = centres[:, None] + (np.arange(antennas) - (antennas - 1) / 2) * 0.8 / antennas
    axes.bar(
        places.ravel(), percent.ravel(), 0.7 / antennas, color=line_style(0)["color"], linewidth=0
    )
    axes.set(
        xlabel="Waveguide, from y = 0",
        ylabel="Radiated (% of P)",
        xticks=centres[:: guides // 17 + 1],
    )
    axes.grid(False, axis="x")
