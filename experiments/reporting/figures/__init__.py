"""Figures for one column of an IEEE paper, legible in greyscale."""

from collections.abc import Callable

from experiments.analysis.statistics import Analysis
from experiments.reporting.figures import curves
from experiments.reporting.figures.curves import Drawn
from experiments.reporting.figures.snapshot import first_solution_drawn
from experiments.reporting.figures.style import save
from experiments.reporting.tables import is_all_under_risk
from experiments.storage.store import FIGURES, Store
from experiments.support.errors import nearest
from pinch import InputError
from pinch_plots.style import paper_style

OF_THE_SUMMARY: dict[str, Callable[[Analysis], Drawn]] = {
    drawer.__name__: drawer
    for drawer in (
        curves.rate,
        curves.services,
        curves.outage,
        curves.users,
        curves.difference,
        curves.convergence,
        curves.tradeoff,
        curves.distribution,
        curves.gap,
    )
}


def figure_names(analysis: Analysis) -> list[str]:
    """Those that a sweep gets, its main one first."""
    plan = analysis.plan
    leads = [name for name in plan.figures if name in ("convergence", "tradeoff", "snapshot")][:1]
    names = [*leads, "rate", *["services"] * (len(plan.names("service")) > 1), *plan.figures]
    names += ["difference"] * bool(
        plan.has_constraints and len(plan.names("scheme")) > 1 and analysis.summary["pairs"].any()
    )
    names += plan.measures
    names += ["outage"] * plan.counts_outages + ["users"] * ("user_rates" in analysis.summary)
    has_gaps = "gap_mean" in analysis.summary and not is_all_under_risk(analysis)
    names += ["distribution", *["gap"] * has_gaps, "snapshot"]
    return list(dict.fromkeys(names))


def draw(name: str, store: Store, analysis: Analysis) -> Drawn:
    offered = list(
        dict.fromkeys([*figure_names(analysis), "difference", "convergence", "tradeoff"])
    )
    if name not in offered:
        raise InputError(
            f"this sweep has no figure '{name}'{nearest(name, offered)}; choose from "
            f"{', '.join(offered)}"
        )
    with paper_style():
        if name == "snapshot":
            return first_solution_drawn(store, analysis)
        if name in analysis.plan.measures:
            return curves.measure(analysis, name)
        return OF_THE_SUMMARY[name](analysis)


def write_figures(store: Store, analysis: Analysis) -> dict[str, str]:
    """Write each figure as PDF and PNG; return their captions by name."""
    captions = {}
    for name in figure_names(analysis):
        figure, captions[name] = draw(name, store, analysis)
        save(figure, [store.folder / FIGURES / f"{name}.{kind}" for kind in ("pdf", "png")])
    return captions
