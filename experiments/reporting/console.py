"""A sweep's results on one screen, and the warnings that go with them."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from experiments.analysis.statistics import NO_SIGNAL_DB, Analysis
from experiments.planning.corrections import stored_fault
from experiments.reporting import tables
from experiments.reporting.series import by_service, x_axis

WIDTH, MOST_ROWS, MOST_BLOCKS = 100, 24, 2


def short_tables(analysis: Analysis) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its title."""
    plan, summary = analysis.plan, analysis.summary
    parts = by_service(summary) if summary["scheme"].nunique() > 1 else [("", summary)]
    for service, rows in parts if x_axis(plan) else ():
        of, form = f", {service}" * (len(parts) > 1), tables.score_format(analysis)
        yield (
            tables.title_of(plan) + of,
            tables.along_axis(analysis, rows, plan.metric.column, form),
        )
        if plan.counts_outages and (plan.outage_rate or rows["outage_mean"].any()):
            title = f"Share of outages ({tables.outage_meaning(plan)}){of}"
            yield title, tables.along_axis(analysis, rows, "outage", ".2g", intervals=False)
    for name in plan.measures if x_axis(plan) else ():
        yield f"Mean {name}", tables.along_axis(analysis, summary, name, ".3g", intervals=False)
    table, where = tables.at_point(analysis, summary)
    if len(table.columns):
        yield (where.strip().replace("at", "At", 1) or tables.title_of(plan)), table


def printed_table(analysis: Analysis) -> str:
    parts = [f"{title}:\n{_fitted(table)}" for title, table in short_tables(analysis)]
    return "\n" + "\n\n".join([*parts, textwrap.fill(tables.legend(analysis), WIDTH)])


def _fitted(table: pd.DataFrame) -> str:
    """Columns that do not fit side by side go into a second block, and then to summary.csv."""
    rows = [
        [table.index.name or "", *table.columns],
        *(
            [name, *(cell.replace(" +/- ", "+/-") for cell in row)]
            for name, row in zip(table.index, table.to_numpy(), strict=True)
        ),
    ]
    if len(rows) > MOST_ROWS + 1:
        rows[MOST_ROWS // 2 + 1 : -MOST_ROWS // 2] = [["..."] * len(rows[0])]
    rows[0] = _shortened(rows[0])
    first, *columns = map(list, zip(*rows, strict=True))
    first = _shortened(first)
    lead = [cell.ljust(max(map(len, first))) for cell in first]
    blocks = [lead]
    for column in columns:
        width = max(map(len, column)) + 2
        if len(blocks[-1][0]) + width > WIDTH:
            blocks.append(lead)
        blocks[-1] = [
            line + cell.rjust(width) for line, cell in zip(blocks[-1], column, strict=True)
        ]
    more = ["summary.csv has the rest."] * (len(blocks) > MOST_BLOCKS)
    return "\n".join([line.rstrip() for block in blocks[:MOST_BLOCKS] for line in block] + more)


def _shortened(labels: list[str]) -> list[str]:
    """Without the middle of long ones, as far as they stay distinct."""
    short = [one if len(one) <= 44 else f"{one[:25]}...{one[-16:]}" for one in labels]
    return short if len(set(short)) == len(set(labels)) else labels


def failure_notes(analysis: Analysis) -> list[str]:
    """What a reader must know before trusting the means."""
    jobs, notes = analysis.summary.drop_duplicates("job"), []
    if failed := jobs["failed"].sum():
        notes.append(
            f"FAILED: {failed:,} of {analysis.plan.solves:,} solves. Means cover the solved "
            "placements only, and may be biased. results.parquet lists every failure, such as:"
        )
        for failure in analysis.failures:
            job = failure["job"]
            where = f"{job.scheme}/{job.solver}, realization {failure['realization']}"
            command = failure["replay"].replace("python -m experiments.", "pinch ", 1)
            notes += [f"  {where}: {failure['cause']}", f"    {command}"]
    if missing := jobs["missing"].sum():
        notes.append(f"UNFINISHED: {missing:,} solves are missing; run the sweep's command again.")
    if analysis.plan.has_constraints and (most := _most_left_out(analysis)) > 0:
        notes.append(
            f"Up to {most:.1%} of a row's cases are outages. Those that miss the constraints are "
            "left out of its mean, so compare schemes by their paired differences, or by the "
            "median of all, which ranks outages last."
        )
    for fault in dict.fromkeys(filter(None, map(stored_fault, analysis.plan.jobs))):
        notes.append(f"WRONG: {fault} Run the sweep's command again to correct it.")
    inaccurate, broken = jobs["inaccurate_solves"].sum(), jobs["failed_solves"].sum()
    if inaccurate or broken:
        notes.append(
            f"Inside the solvers, {inaccurate:,} convex programs came out inaccurate and "
            f"{broken:,} failed. Each time, the last feasible design was kept."
        )
    if (
        analysis.plan.metric.column == "min_rate"
        and (unserved := analysis.summary["unserved"].max()) > 0
    ):
        notes.append(
            f"In up to {unserved:.1%} of a row's cases a user gets no signal. That counts as rate "
            "0, as "
            f"an outage, and as {NO_SIGNAL_DB:g} dB where SNRs are averaged, so compare the rates."
        )
    return notes


def _most_left_out(analysis: Analysis) -> float:
    """The largest share of outages in a row. Draws that a risk allows for are not left out."""
    summary = analysis.summary
    has_risk = summary["job"].isin([job.key for job in analysis.plan.jobs if job.risk is not None])
    return float(summary["outage_mean"].mask(has_risk, 1 - summary["served_share"]).max())
