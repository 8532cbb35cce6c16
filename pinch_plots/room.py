"""The room from above, with its waveguides and antennas."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, Rectangle

ON_TOP: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.6, "clip_on": False, "zorder": 3}
LARGEST_AREA = 110


def draw_room(axes: Any, scenario: Any) -> None:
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
        _draw_waveguides(axes, scenario)


def _draw_waveguides(axes: Any, scenario: Any) -> None:
    """An upright one is a point from above, so it gets a ring."""
    guides, ports = scenario.guides, scenario.guides.ports
    inset = np.minimum(0.004 * scenario.length_m, (guides.end_m - guides.start_m) / 10)
    ends = guides.points_m(np.column_stack([guides.start_m, guides.end_m - inset]))[..., :2]
    axes.add_collection(
        LineCollection(list(ends), colors="0.65", linewidths=1, label="Waveguide", clip_on=False),
        autolim=False,
    )
    is_upright = np.abs(guides.direction[:, 2]) > 0.99
    if is_upright.any():
        axes.scatter(
            *ends[is_upright, 0].T, 170, "none", edgecolors="0.65", label="Upright", clip_on=False
        )
    places = guides.origin_m[ports.owner] + ports.at_m[:, None] * guides.direction[ports.owner]
    for label, colour, own in (("Feed", "black", ports.sends), ("Listens", "white", ~ports.sends)):
        if own.any():
            look = ON_TOP | {"marker": "s", "label": label, "zorder": 2.5}
            axes.scatter(*places[own, :2].T, 14, colour, **look)


def draw_antennas(axes: Any, scenario: Any, positions: Any, areas: Any, **look: Any) -> Any:
    """At positions (..., N, M), the largest first. Returns matplotlib's collection."""
    places, order = scenario.guides.points_m(positions).reshape(-1, 3), np.argsort(-areas.ravel())
    look = ON_TOP | {"label": "Antenna"} | look
    return axes.scatter(*places[order, :2].T, areas.ravel()[order], "orangered", **look)


def antenna_areas(power: Any) -> Any:
    """In proportion to it."""
    return LARGEST_AREA * power / max(power.max(), 1e-300)


def radiated_percent(solution: Any) -> Any:
    """Of P, by stream and antenna, (streams, N, M). A time slot of TDMA counts for its length."""
    scenario, positions = solution.scenario, solution.positions
    guides, ports = scenario.guides, scenario.guides.ports
    fed = np.abs(solution.beamformer.reshape(len(solution.beamformer), -1).T) ** 2
    if is_of(solution, "Tdma"):
        fed *= np.reshape(solution.variables.get("slots", 1 / len(fed)), (-1, 1))
    # The ratios are those of each waveguide's first port.
    further_m = ports.guided_m(positions) - ports.of_antennas(guides.guided_m(positions))
    kept = ports.reach(positions) * np.exp(-2 * scenario.attenuation_per_m * further_m)
    by_port = fed[..., None] * kept * ports.of_antennas(solution.power_ratios)
    return 100 * np.add.reduceat(by_port, ports.first, axis=-2) / scenario.power_w


def is_of(solution: Any, *services: str) -> bool:
    """Whether its service is of one of these classes, by name."""
    return any(kind.__name__ in services for kind in type(solution.service).__mro__)
