"""One pinch.Solution: the room with its coverage, and the power that each antenna radiates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pinch_plots.room import (
    ON_TOP,
    antenna_areas,
    draw_antennas,
    draw_room,
    is_of,
    radiated_percent,
)
from pinch_plots.style import COLUMN_INCHES, PaperFigure, line_style, paper_style

CELLS, MOST_SAMPLES_PER_CELL, LINKS = 64, 24, 1_500_000
RANGE_DB, MOST_NUMBERED = 35, 16
ROLE_MARKERS = "XD*P"


def plot_solution(solution: Any, shows_coverage: bool = True) -> Figure:
    """A matplotlib Figure of one design."""
    with paper_style():
        figure = PaperFigure(figsize=(COLUMN_INCHES, 4.7), layout="constrained")
        floor, bars = figure.subplots(2, 1, height_ratios=[2.6, 1])
        percent = radiated_percent(solution)
        if shows_coverage:
            _draw_coverage(figure, floor, solution)
        draw_room(floor, solution.scenario)
        power = percent if solution.positions.ndim == 3 else percent.sum(axis=0)
        draw_antennas(floor, solution.scenario, solution.positions, antenna_areas(power))
        _draw_users(floor, solution)
        _draw_powers(bars, solution, percent)
        figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1)
    return figure


def _draw_coverage(figure: Figure, axes: Any, solution: Any) -> None:
    scenario = solution.scenario
    size = np.array([scenario.length_m, scenario.width_m])
    work = solution.positions.size + 2 * scenario.waveguides * len(scenario.obstacles)
    work *= 1 if scenario.is_line_of_sight else max(scenario.path_count, 12)
    samples = int(np.clip(LINKS // (CELLS**2 * work), 1, MOST_SAMPLES_PER_CELL))
    within, coverage = np.random.default_rng(0).random((CELLS, samples, 2)), []
    for row in range(CELLS):
        corners = np.column_stack([np.arange(CELLS), np.full(CELLS, row)])
        points = (corners[:, None] + within) * size / CELLS
        coverage.append(solution.snr_at(points.reshape(-1, 2)).reshape(CELLS, -1).mean(axis=1))
    levels = 10 * np.log10(np.maximum(coverage, np.max(coverage) * 10 ** (-RANGE_DB / 10) + 1e-30))
    aspect = "equal" if 0.5 <= size[0] / size[1] <= 2 else "auto"
    image = axes.imshow(
        levels, "viridis", origin="lower", extent=(0, size[0], 0, size[1]), aspect=aspect
    )
    figure.colorbar(image, ax=axes, label="Mean SNR (dB)", shrink=0.85)


def _draw_users(axes: Any, solution: Any) -> None:
    roles = np.array(solution.roles or ["user"] * len(solution.users))
    for index, role in enumerate(dict.fromkeys(roles[roles != "user"])):
        look = {
            "marker": ROLE_MARKERS[index % len(ROLE_MARKERS)],
            "label": _as_text(role.capitalize()),
        }
        axes.scatter(*solution.users[roles == role, :2].T, 38, "yellow", **look, **ON_TOP)
    if not len(places := solution.users[roles == "user", :2]):
        return
    streams = solution.streams
    streams = streams if len(streams) == len(places) else streams[roles == "user"]
    colours = [line_style(stream)["color"] for stream in streams] if streams.any() else "white"
    axes.scatter(
        *places.T,
        s=32,
        c=colours,
        marker="^",
        label="User",
        **ON_TOP | {"edgecolors": "white" if streams.any() else "black"},
    )
    for place, stream in zip(places, streams, strict=True):
        if streams.any() and len(places) <= MOST_NUMBERED:
            box = {
                "boxstyle": "round,pad=0.12",
                "facecolor": "white",
                "linewidth": 0,
                "alpha": 0.85,
            }
            axes.annotate(
                str(stream + 1), place, (4, 3), textcoords="offset points", fontsize=6.5, bbox=box
            )


def _as_text(label: str) -> str:
    """Matplotlib reads mathematics between dollar signs, and hides a label that starts with _."""
    return " " * label.startswith("_") + label.replace("$", r"\$")


def _draw_powers(axes: Any, solution: Any, percent: Any) -> None:
    """Stacked by stream, in the users' colours. For NOMA and the uplink, the users' rates."""
    axes.grid(False, axis="x")
    if is_of(solution, "Uplink", "Noma"):
        numbers = solution.streams + 1
        axes.bar(
            numbers,
            solution.rates,
            0.6,
            color=[line_style(k - 1)["color"] for k in numbers],
            linewidth=0,
        )
        axes.set(xlabel="User", ylabel="Rate (bit/s/Hz)", xticks=numbers[:: len(numbers) // 17 + 1])
        return
    _, guides, antennas = percent.shape
    centres = np.arange(1, guides + 1)
    places = (
        centres[:, None] + (np.arange(antennas) - (antennas - 1) / 2) * 0.8 / antennas
    ).ravel()
    tops = np.cumsum(percent, axis=0).reshape(len(percent), -1)
    for stream in reversed(range(len(percent))):
        # Lines, as a bar for each of thousands of antennas would take seconds.
        width = min(150 / (guides * antennas), 14)
        axes.vlines(
            places, 0, tops[stream], line_style(stream)["color"], linewidth=width, capstyle="butt"
        )
    name = "Element" if solution.scenario.is_array else "Waveguide"
    axes.set(xlabel=name, ylabel="Radiated (% of P)", xticks=centres[:: guides // 17 + 1])
    axes.set(xlim=(0.5, guides + 0.5), ylim=(0, None))
