"""Figures for one column of an IEEE paper, legible in greyscale."""

from experiments.analysis.statistics import Analysis
from experiments.reporting.figures import curves
from experiments.reporting.figures.snapshot import snapshot
from experiments.reporting.figures.style import paper_style, save
from experiments.storage.store import FIGURES, Store


def write_figures(store: Store, analysis: Analysis) -> dict[str, str]:
    """Write each figure as PDF and PNG; return their captions by name."""
    drawers = {
        "rate": curves.rate,
        "difference": curves.difference,
        "convergence": curves.convergence,
        "tradeoff": curves.tradeoff,
        "snapshot": lambda analysis: snapshot(store, analysis),
        "distribution": curves.distribution,
        "gap": curves.gap,
    }
    captions = {}
    with paper_style():
        for name in dict.fromkeys([*analysis.plan.figures, "rate", "distribution", "gap"]):
            figure, captions[name] = drawers[name](analysis)
            save(figure, [store.folder / FIGURES / f"{name}.{kind}" for kind in ("pdf", "png")])
    return captions
