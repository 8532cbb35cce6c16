"""The layout of a sweep's first design."""

from matplotlib.figure import Figure

import pinch
from experiments.analysis.statistics import Analysis
from experiments.reporting.series import at_one_point
from experiments.storage.reading import StoredChannel, records_of, solution_of
from experiments.storage.records import OK
from experiments.storage.store import Store
from pinch_plots.film import film_of
from pinch_plots.layout import plot_solution
from pinch_plots.paths import plot_paths
from pinch_plots.style import new_figure

FILM_FRAMES = 40


def first_solution(store: Store, analysis: Analysis) -> tuple[pinch.Solution | None, str]:
    """The one to show, if any was solved, and words that say which it is."""
    summary, where = at_one_point(analysis.plan, analysis.summary)
    first = summary.iloc[0]
    job = next(job for job in analysis.plan.jobs if job.key == first["job"])
    record = next((row for row in records_of(store, job) if row["status"] == OK), None)
    if record is None:
        return None, "No placement was solved."
    which = f"{first['scheme_label']}{where}, realization {record['realization']}."
    return solution_of(job, record, first["power_dbm"]), which


def first_film(store: Store, analysis: Analysis) -> bytes | None:
    """That solution as a GIF, if it is one over time."""
    solution, _ = first_solution(store, analysis)
    if solution is None or not solution.is_over_time:
        return None
    return film_of(solution, most_frames=FILM_FRAMES).gif


def first_solution_drawn(store: Store, analysis: Analysis) -> tuple[Figure, str]:
    solution, which = first_solution(store, analysis)
    if solution is None:
        return new_figure("x (m)", "y (m)")[0], which
    if solution.is_over_time:
        return plot_paths(solution), (
            f"{which} The users' paths start at the triangles. Below the room, each waveguide's "
            "antennas are shown against the places on it that are nearest to the users. An "
            "antenna's area is in proportion to its radiated power."
        )
    caption = (
        f"{which} An antenna's area is "
        "in proportion to its radiated power, and neighbours overlap. "
        "Coverage is the SNR averaged over each cell, as it ripples within centimetres."
    )
    if _crowd_at_the_feeds(solution):
        caption += (
            f" The antennas stay by the feeds, as each metre of this waveguide loses "
            f"{solution.scenario.attenuation_per_m * 8.686:.2g} dB, which is more than moving "
            "toward the users gains. On a waveguide with less loss they spread out."
        )
    if solution.scenario.bandwidth_hz:
        caption += " It is that at the carrier."
    if not solution.feasible:
        caption += " This design is an outage: it is the nearest that came to the constraints."
    if solution.streams.any():
        caption += (
            " Users carry their stream's number and colour; coverage is the strongest stream's."
        )
    if is_unknown := isinstance(solution.scenario.channel, StoredChannel):
        caption += " Here it is left out, as a report runs no code of the channel's."
    return plot_solution(solution, shows_coverage=not is_unknown), caption


def _crowd_at_the_feeds(solution: pinch.Solution) -> bool:
    """Although they could move. Conv.'s stand exactly there, one on each."""
    scenario = solution.scenario
    travelled_m = scenario.guides.guided_m(solution.positions).max()
    loses_much = scenario.attenuation_per_m * scenario.length_m > 1
    return bool(loses_much and 0 < travelled_m < scenario.length_m / 20)
