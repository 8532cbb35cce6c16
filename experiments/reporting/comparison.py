"""Several sweeps in one figure."""

from pathlib import Path

from experiments.analysis.statistics import Analysis
from experiments.analysis.tables import analyse
from experiments.reporting.console import failure_notes
from experiments.reporting.figures.curves import score_means
from experiments.reporting.figures.style import save
from experiments.reporting.series import Series, series, x_axis
from experiments.storage.store import Store
from experiments.support.errors import say
from pinch import InputError
from pinch_plots.style import paper_style


def compare(
    folders: list[Path], given_labels: list[str] | None, schemes: list[str] | None, stem: str
) -> None:
    """Write `stem`.pdf and `stem`.png."""
    names = [folder.resolve().name for folder in folders]
    labels = given_labels or (names if len(set(names)) == len(names) else folders)
    if len(labels) != len(folders):
        raise InputError(f"--labels has {len(labels)} for {len(names)} folders; give one for each")
    analyses = [analyse(Store(folder)) for folder in folders]
    axes = [x_axis(analysis.plan) for analysis in analyses]
    if len(set(axes)) > 1:
        found = ", ".join(f"{n} has {axis or 'none'}" for n, axis in zip(names, axes, strict=True))
        raise InputError(f"the sweeps must share their first axis: {found}")
    if len(metrics := {analysis.plan.metric.column for analysis in analyses}) > 1:
        raise InputError(
            f"the sweeps must share their objective; they have {' and '.join(sorted(metrics))}"
        )
    lines = []
    for label, analysis in zip(labels, analyses, strict=True):
        lines += _lines(str(label), analysis, schemes)
        for note in failure_notes(analysis):
            say(f"{label}: {note}")
    with paper_style():
        save(
            score_means(lines, axes[0], analyses[0].plan),
            [Path(f"{stem}.pdf"), Path(f"{stem}.png")],
        )


def _lines(label: str, analysis: Analysis, schemes: list[str] | None) -> Series:
    summary = analysis.summary
    chosen = summary[summary["scheme"].isin(schemes)] if schemes else summary
    if chosen.empty:
        raise InputError(
            f"{label} has none of --schemes; it has {', '.join(summary['scheme'].unique())}"
        )
    return [(f"{label}: {name}", rows) for name, rows in series(analysis.plan, chosen)]
