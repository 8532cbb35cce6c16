"""One pinch.Solution: the room with its coverage, and the power that each antenna radiates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from pinch_plots.style import COLUMN_INCHES, PaperFigure, line_style, paper_style

CELLS, MOST_SAMPLES_PER_CELL, LINKS = 64, 24, 1_500_000
RANGE_DB, MOST_NUMBERED = 35, 16
ROLE_MARKERS = "XD*P"
ON_TOP: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.6, "clip_on": False, "zorder": 3}


def plot_solution(solution: Any, shows_coverage: bool = True) -> Figure:
    """A matplotlib Figure of one design."""
    with paper_style():
        figure = PaperFigure(figsize=(COLUMN_INCHES, 4.7), layout="constrained")
        floor, bars = figure.subplots(2, 1, height_ratios=[2.6, 1])
        percent = _radiated_percent(solution)
        if shows_coverage:
            _draw_coverage(figure, floor, solution)
        _draw_room(floor, solution.scenario)
        _draw_antennas(floor, solution, percent)
        _draw_users(floor, solution)
        _draw_powers(bars, solution, percent)
        figure.legend(loc="outside upper center", ncols=3, frameon=False, columnspacing=1)
    return figure


def _radiated_percent(solution: Any) -> Any:
    """Of P, by stream and antenna, (streams, N, M). A time slot counts for its length."""
    fed = np.abs(solution.beamformer.reshape(len(solution.beamformer), -1).T) ** 2
    if _is(solution, "Tdma"):
        fed *= np.reshape(solution.variables.get("slots", 1 / len(fed)), (-1, 1))
    return 100 * fed[..., None] * solution.power_ratios / solution.scenario.power_w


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


def _draw_room(axes: Any, scenario: Any) -> None:
    axes.set(
        xlabel="x (m)", ylabel="y (m)", xlim=(0, scenario.length_m), ylim=(0, scenario.width_m)
    )
    axes.grid(False)
    for index, obstacle in enumerate(scenario.obstacles):
        x, y = obstacle["x_m"], obstacle["y_m"]
        look: dict[str, Any] = {"facecolor": "0.8", "edgecolor": "0.15", "linewidth": 0.5}
        look["label"] = None if index else "Obstacle"
        if "radius_m" in obstacle:
            axes.add_patch(Circle((x, y), obstacle["radius_m"], **look))
        else:
            axes.add_patch(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **look))
    if not scenario.is_array:
        guides = scenario.guides
        inset = np.minimum(0.004 * scenario.length_m, (guides.end_m - guides.start_m) / 10)
        axes.hlines(
            guides.y_m, guides.start_m, guides.end_m - inset, "0.65", linewidth=1, label="Waveguide"
        )
        axes.scatter(
            guides.feed_m,
            guides.y_m,
            14,
            "black",
            marker="s",
            label="Feed",
            clip_on=False,
            zorder=2.5,
        )


def _draw_antennas(axes: Any, solution: Any, percent: Any) -> None:
    x, power = solution.positions, percent if solution.positions.ndim == 3 else percent.sum(axis=0)
    y = np.broadcast_to(solution.scenario.feed_y_m[:, None], x.shape)
    areas, order = 110 * power.ravel() / max(power.max(), 1e-300), np.argsort(-power.ravel())
    axes.scatter(
        x.ravel()[order], y.ravel()[order], areas[order], "orangered", label="Antenna", **ON_TOP
    )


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
    if _is(solution, "Uplink", "Noma"):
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


def _is(solution: Any, *services: str) -> bool:
    return any(kind.__name__ in services for kind in type(solution.service).__mro__)
