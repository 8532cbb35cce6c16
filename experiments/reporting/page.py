"""report.html."""

import base64
from pathlib import Path

import jinja2

from experiments.analysis.statistics import Analysis
from experiments.planning.plan import CHOICES, POWER, as_text, flatten
from experiments.reporting import prose
from experiments.reporting.console import failure_notes, short_tables
from experiments.reporting.figures import write_figures
from experiments.reporting.figures.snapshot import first_film
from experiments.reporting.tables import legend, long_table
from experiments.storage.store import FIGURES, REPORT, Store
from experiments.support import files


def write_report(store: Store, analysis: Analysis) -> None:
    """Draw the figures, then one page that holds them and needs no other file."""
    figures = [
        (
            base64.b64encode((store.folder / FIGURES / f"{name}.png").read_bytes()).decode(),
            name,
            caption,
        )
        for name, caption in write_figures(store, analysis).items()
    ]
    if film := first_film(store, analysis):
        files.write(store.folder / FIGURES / "snapshot.gif", film)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        manifest=store.manifest(),
        plan=analysis.plan,
        figures=figures,
        film=film and base64.b64encode(film).decode(),
        headline=prose.headline(analysis.plan),
        was_run=prose.what_was_run(analysis.plan),
        findings=prose.findings(analysis),
        parameters=prose.parameters(analysis.plan),
        short_tables=list(short_tables(analysis)),
        table=long_table(analysis),
        legend=legend(analysis),
        notes=failure_notes(analysis),
        settings=_settings(analysis),
    )
    files.write(store.folder / REPORT, page)


def _settings(analysis: Analysis) -> dict[str, dict[str, str]]:
    plan = analysis.plan
    swept = {POWER: plan.powers_dbm[0], **plan.axes}
    groups = {
        group: {
            name: swept.get(name, value) for name, value in plan.jobs[0].settings[group].items()
        }
        for group in ("scenario", "placement")
    }
    for group in CHOICES:
        chosen = {getattr(job, group): job.settings.get(group, {}) for job in plan.jobs}
        axes = plan.axes if group == "service" else {}
        groups[group] = {
            name: {key: axes.get(key, value) for key, value in one.items()}
            for name, one in chosen.items()
        }
    return {
        group: {name: as_text(value) for name, value in flatten(settings).items()}
        for group, settings in groups.items()
    }
