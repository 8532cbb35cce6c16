"""A pinch.Solution over time: the antennas' paths against the users'."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pinch_plots.room import ON_TOP, antenna_areas, draw_antennas, draw_room, radiated_percent
from pinch_plots.style import COLUMN_INCHES, PaperFigure, line_style, paper_style

MOST_WAVEGUIDES, MOST_MARKED_SLOTS = 4, 60
# Without the orange of the antennas.
USER_COLOURS = 0, 2, 4, 6, 7, 8, 9, 10


class Slots(NamedTuple):
    """users: (T, K, 2 or 3). positions, areas: (T, layouts, N, M); TDMA has K layouts in a slot."""

    users: Any
    positions: Any
    areas: Any

    @classmethod
    def of(cls, solution: Any) -> "Slots":
        """From a solution over time."""
        count, shape = len(solution.positions), solution.positions.shape[-2:]
        common = {"scenario": solution.scenario, "service": solution.service}
        each = [radiated_percent(SimpleNamespace(**vars(one) | common)) for one in solution.slots]
        power = np.array(each) if solution.positions.ndim == 4 else np.sum(each, axis=1)
        users = np.broadcast_to(solution.users, (count, *solution.users.shape[-2:]))
        arrays = solution.positions, antenna_areas(power)
        return cls(users, *(one.reshape(count, -1, *shape) for one in arrays))


def user_colour(k: int) -> Any:
    """The colour of user k's path."""
    return line_style(USER_COLOURS[k % len(USER_COLOURS)])["color"]


def draw_floor(axes: Any, scenario: Any, slots: Slots, **look: Any) -> None:
    """The room, with a line for each user."""
    draw_room(axes, scenario)
    axes.set_aspect("equal" if 0.5 <= scenario.length_m / scenario.width_m <= 2 else "auto")
    for k, path in enumerate(slots.users.swapaxes(0, 1)):
        axes.plot(*path[:, :2].T, color=user_colour(k), linewidth=1.1, **look)


def draw_users(axes: Any, users: Any) -> Any:
    """At places (K, 2 or 3). Returns matplotlib's collection."""
    colours = list(map(user_colour, range(len(users))))
    return axes.scatter(*users[:, :2].T, s=32, c=colours, marker="^", label="User", **ON_TOP)


def plot_paths(solution: Any) -> Figure:
    """The room from above; the first waveguides' antennas over time; and a track's scores."""
    scenario, slots = solution.scenario, Slots.of(solution)
    shown = 0 if scenario.is_array else min(scenario.waveguides, MOST_WAVEGUIDES)
    scores = [one.score for one in solution.slots if hasattr(one, "score")]
    panels, times_s = shown + bool(scores), scenario.slot_s * np.arange(len(slots.users))
    with paper_style():
        figure = PaperFigure(figsize=(COLUMN_INCHES, 3.4 + 1.05 * panels), layout="constrained")
        grid = figure.add_gridspec(1 + panels, height_ratios=[2.9, *[1] * panels])
        floor, below = figure.add_subplot(grid[0]), list[Any]()
        draw_floor(floor, scenario, slots)
        draw_users(floor, slots.users[0])
        draw_antennas(floor, scenario, slots.positions, slots.areas / 3, linewidths=0.3, zorder=2.8)
        figure.legend(
            loc="outside upper center", ncols=4, frameon=False, columnspacing=0.6, handletextpad=0.3
        )
        for row in range(panels):
            below.append(figure.add_subplot(grid[1 + row], sharex=below[0] if below else None))
            below[-1].tick_params(labelbottom=row == panels - 1)
        for n, axes in enumerate(below[:shown]):
            _draw_waveguide(axes, scenario, slots, n, times_s)
        if scores:
            _, name, unit = solution.service.metric
            below[-1].plot(
                times_s,
                scores,
                color="black",
                linewidth=1,
                marker="." * (len(scores) <= MOST_MARKED_SLOTS),
            )
            below[-1].set_ylabel(f"{name[:1].upper()}{name[1:]}" + f"\n({unit})" * bool(unit))
        if below:
            below[-1].set_xlabel("Time (s)")
            below[-1].xaxis.set_major_locator(MaxNLocator(6, integer=scenario.slot_s % 1 == 0))
    return figure


def _draw_waveguide(axes: Any, scenario: Any, slots: Slots, n: int, times_s: Any) -> None:
    """Its antennas' positions, and for each user the nearest one on it."""
    guides = scenario.guides
    nearest_m = guides.seen_from(scenario.with_heights(slots.users))[0][..., n]
    for k, path in enumerate(np.clip(nearest_m, guides.start_m[n], guides.end_m[n]).T):
        axes.plot(times_s, path, color=user_colour(k), linewidth=1.1)
    positions, areas = (
        one[:, :, n].reshape(len(times_s), -1) for one in (slots.positions, slots.areas)
    )
    axes.plot(times_s, positions, color="orangered", linewidth=0.6)
    if len(times_s) <= MOST_MARKED_SLOTS:
        look = ON_TOP | {"linewidths": 0.3}
        axes.scatter(
            np.repeat(times_s, positions.shape[1]),
            positions.ravel(),
            areas.ravel() / 4,
            "orangered",
            **look,
        )
    margin_m = 0.05 * (guides.end_m[n] - guides.start_m[n])
    axes.set(
        ylabel=f"Waveguide {n + 1}\n(m)",
        ylim=(guides.start_m[n] - margin_m, guides.end_m[n] + margin_m),
    )
