"""Draw the manual's pictures from real solutions, and the tutorial's notebook from its page."""

import json
import re
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

import pinch
from pinch_plots.style import PAGE_INCHES, PaperFigure, paper_style

ROOT = Path(__file__).parents[1]
ROOM = pinch.Scenario.preset("low_loss")
USERS = [[8, 17], [22, 4], [35, 27]]
SHAPES: list[dict[str, Any]] = [
    {"x_m": 12, "y_m": 20, "radius_m": 2},
    {"x_m": [25, 27], "y_m": [5, 35], "height_m": 2},
]
CODE = re.compile(r"```python\n(.*?)\n```", re.DOTALL)


def hardware() -> Figure:
    """The room at a slant, with its height stretched."""
    solution = pinch.solve(ROOM, USERS)
    figure = PaperFigure(figsize=(PAGE_INCHES, 2.9), layout="constrained")
    axes: Any = figure.subplots()
    axes.set(aspect="equal", xlim=(-11, 60), ylim=(-2.5, 25))
    axes.axis("off")

    def at(x: Any, y: Any, z: float = 0) -> Any:
        return np.array([x + 0.45 * y, 0.24 * y + 4.6 * z + 0 * x])

    def note(text: str, point: Any, offset: tuple[float, float]) -> None:
        line = {"arrowstyle": "-", "color": "0.3", "linewidth": 0.6, "shrinkB": 4}
        axes.annotate(text, point, point + offset, ha="center", va="center", arrowprops=line)

    corners = at(np.array([0, 40, 40, 0]), np.array([0, 0, 40, 40])).T
    axes.add_patch(Polygon(corners, facecolor="0.93", edgecolor="0.7", linewidth=0.6))
    radio, top = at(-13, 20, 3), ROOM.height_m
    axes.text(
        *radio, "Radio and\nbeamformer", ha="center", va="center", bbox={"fc": "w", "ec": "0.2"}
    )
    for y, row in zip(ROOM.feed_y_m, solution.positions, strict=True):
        axes.plot(*np.c_[radio, at(0, y, top)], color="0.2", linewidth=0.9, zorder=1)
        axes.plot(*at(np.array([0, 40]), y, top), color="C0", linewidth=3, alpha=0.6)
        axes.plot(*at(np.array([0, 40]), y), color="0.75", linewidth=0.6, linestyle=":")
        axes.scatter(*at(0, y, top), 22, "black", marker="s", zorder=3)
        axes.scatter(
            *at(row, y, top), 55, "orangered", edgecolors="black", linewidths=0.6, zorder=4
        )
        for x in row:
            nearest = min(USERS, key=lambda user: np.hypot(user[0] - x, user[1] - y))
            ends = np.c_[at(x, y, top), at(nearest[0], nearest[1])]
            axes.plot(*ends, color="orangered", linewidth=0.7, linestyle="--", alpha=0.6, zorder=2)
    axes.scatter(*at(*np.transpose(USERS)), 60, "white", marker="^", edgecolors="black", zorder=4)
    far = ROOM.feed_y_m[1]
    note("Feed", at(0, far, top), (-3, 3))
    note("Pinching antenna", at(solution.positions[1, -1], far, top), (3, 3.2))
    note("Dielectric waveguide, 3 m above the floor", at(16, far, top), (-1, 3.2))
    note("User", at(USERS[0][0], USERS[0][1]), (-5, -1.5))
    axes.text(*at(20, -6), "40 m", ha="center", va="center", color="0.4")
    return figure


def ripple() -> Figure:
    """One antenna of a good design is moved, and all else stays."""
    solution = pinch.solve(ROOM, USERS)
    figure = PaperFigure(figsize=(PAGE_INCHES * 0.85, 2), layout="constrained")
    best_m = solution.positions[0, -1]
    spans = np.linspace(0, 40, 20_000), best_m + np.linspace(-0.03, 0.03, 600)
    for axes, x_m in zip(figure.subplots(1, 2, sharey=True), spans, strict=True):
        positions = np.tile(solution.positions, (len(x_m), 1, 1))
        positions[:, 0, -1] = x_m
        arrays = np.sort(positions), None, solution.beamformer
        rates = pinch.evaluate_many(ROOM, USERS, *arrays).score
        is_close = np.ptp(x_m) < 1
        axes.plot(
            1e3 * (x_m - best_m) if is_close else x_m, rates, linewidth=1 if is_close else 0.15
        )
        axes.set_xlabel("Step from its best place (mm)" if is_close else "The antenna's place (m)")
    figure.axes[0].set_ylabel("Min rate (bit/s/Hz)")
    return figure


def cluster() -> Figure:
    """What the second user hears of the first one's stream as it steps aside, under two designs."""
    room, users = ROOM.changed(user_error_m=0.1), np.array(USERS[:2], float)
    figure = PaperFigure(figsize=(PAGE_INCHES * 0.85, 2.1), layout="constrained")
    steps_m = np.linspace(-0.3, 0.3, 3001)
    titles = {None: "For the planned room", "mean": "With risk = mean"}
    for axes, (risk, title) in zip(figure.subplots(1, 2, sharey=True), titles.items(), strict=True):
        found = pinch.solve(room, users, service="unicast", risk=risk)
        points = users[1] + np.c_[steps_m, 0 * steps_m]
        channels = pinch.Problem(room, points).channels(found)
        heard_db = 20 * np.log10(np.abs(channels.conj() @ found.beamformer) + 0.1)
        for stream, label in ((1, "Its own stream"), (0, "The other user's stream")):
            axes.plot(100 * steps_m, heard_db[:, stream], linewidth=0.8, label=label)
        span_m = np.ptp(found.positions, axis=1).max()
        axes.set(
            title=f"{title}: antennas within {span_m:.2g} m", xlabel="The user's step aside (cm)"
        )
    figure.axes[0].set_ylabel("Power over the noise (dB)")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


def placements() -> Figure:
    regions = {"eavesdropper": {"x_m": [25, 40]}}
    kinds = {
        "uniform": pinch.UniformPlacement(24),
        "clustered": pinch.ClusteredPlacement(24),
        "line": pinch.LinePlacement(24),
        "uniform, with regions": pinch.UniformPlacement(24, x_m=[0, 15], regions=regions),
    }
    figure = PaperFigure(figsize=(PAGE_INCHES, 2.1), layout="constrained")
    for axes, (title, kind) in zip(figure.subplots(1, 4, sharey=True), kinds.items(), strict=True):
        points = kind.with_roles({"eavesdropper": 6}).sample(ROOM, seed=3)
        users = 18 if kind.regions else 24
        axes.scatter(*points[:users].T, 14, marker="^", label="User")
        axes.scatter(*points[users:].T, 14, marker="X", label="Eavesdropper")
        axes.set(title=title, xlim=(0, 40), ylim=(0, 40), aspect="equal", xlabel="x (m)")
    figure.axes[0].set_ylabel("y (m)")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


def names_of(page: str, blocks: int | None = None) -> dict[str, Any]:
    """What running the page's code, or its first blocks, leaves behind."""
    names: dict[str, Any] = {"__name__": "__main__"}
    code = CODE.findall((ROOT / f"docs/{page}.md").read_text("utf-8"))[:blocks]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(code), names)
    return names


def notebook() -> str:
    page = re.sub(r"<img .*>\n\n", "", (ROOT / "docs/tutorial.md").read_text("utf-8"))
    cells = []
    for index, text in enumerate(CODE.split(re.sub(r"\((\w+\.md)", r"(../docs/\1", page))):
        cell: dict[str, Any] = {
            "id": f"cell-{index}",
            "metadata": {},
            "source": text.strip().splitlines(True),
        }
        code: dict[str, Any] = {"cell_type": "code", "execution_count": None, "outputs": []}
        cells.append(cell | (code if index % 2 else {"cell_type": "markdown"}))
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    whole = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def main() -> None:
    (ROOT / "examples/tutorial.ipynb").write_text(notebook(), "utf-8")
    with paper_style():
        figures = {draw.__name__: draw() for draw in (hardware, ripple, cluster, placements)}
    figures["layout"] = pinch.solve(ROOM, USERS).plot()
    figures["unicast"] = pinch.solve(ROOM.changed(waveguides=3), USERS, service="unicast").plot()
    figures["room"] = pinch.solve(ROOM.changed(obstacles=SHAPES), USERS).plot()
    figures["tutorial"] = names_of("tutorial")["figure"]
    figures["crossing"] = names_of("hardware")["solution"].plot()
    walk = names_of("time", blocks=1)["solution"]
    figures["paths"] = walk.plot()
    walk.animate(ROOT / "docs/paths.gif")
    for name, figure in figures.items():
        figure.savefig(ROOT / f"docs/{name}.png", dpi=170)


if __name__ == "__main__":
    main()
