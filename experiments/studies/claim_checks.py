"""The paper's claims as tests on stored sweeps. Every comparison is paired by placement."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from experiments.analysis.loading import load_results, load_solution
from experiments.planning.plan import as_text
from experiments.studies.estimates import Estimate, by_realization
from experiments.studies.pages import markdown_table

MATERIALS = {"ptfe": "PTFE (0.75 dB/m)", "low_loss": "`low_loss` (0.08 dB/m)"}
LAYOUTS = [[10, 30], [19, 21], [0, 40], [0, 2]]
CLAIMED_GAIN_DB, GAIN_MARGIN_DB, CLOSE_DB = 9.27, 0.5, 1.0
ACTIVE_SHARE, NEAR_M = 0.01, 4.0
ORDERING = [
    ("Ideal", "ideal", "Proposed", "proposed"),
    ("Proposed", "proposed", "No Beam.", "no_beamforming"),
    ("Proposed", "proposed", "Single", "single"),
    ("Proposed", "proposed", "Naive", "naive"),
    ("Single", "single", "Conv.", "conventional"),
]


Finding = tuple[str, str, Estimate, str]


def claims_table(folder: Path) -> str:
    columns = [
        [
            *_power_findings(folder / f"power-{material}"),
            *_size_findings(folder / f"waveguides-{material}"),
            *_layout_findings(folder / f"snapshot-{material}"),
            _held_finding(folder / f"held-{material}"),
        ]
        for material in MATERIALS
    ]
    rows = [
        [*findings[0][:2], *(f"{estimate}: {verdict}" for _, _, estimate, verdict in findings)]
        for findings in zip(*columns, strict=True)
    ]
    return markdown_table(["claim", "our measure", *MATERIALS.values()], rows)


def sensitivity_table(folder: Path) -> str:
    snr = by_realization(
        folder / "sensitivity", "min_snr_db", "scheme", "attenuation_db_per_m", "waveguide_y_m"
    )
    gain = snr["proposed"] - snr["conventional"]
    rows = [
        [f"{loss:g}", *(str(Estimate.of(gain[loss, as_text(layout)])) for layout in LAYOUTS)]
        for loss in gain.columns.unique(0)
    ]
    head = ["attenuation (dB/m)", *(f"y = {a} and {b} m" for a, b in LAYOUTS)]
    return f"Proposed over Conv. in dB, by attenuation and layout:\n\n{markdown_table(head, rows)}"


def _power_findings(folder: Path) -> Iterator[Finding]:
    snr = by_realization(folder, "min_snr_db", "power_dbm", "scheme")[40]
    gain = Estimate.of(snr["proposed"] - snr["conventional"])
    verdict = gain.verdict(CLAIMED_GAIN_DB - GAIN_MARGIN_DB, CLAIMED_GAIN_DB + GAIN_MARGIN_DB)
    measure = f"min SNR gain in dB; within {GAIN_MARGIN_DB} counts"
    yield f"{CLAIMED_GAIN_DB} dB over Conv. at 40 dBm", measure, gain, verdict
    for column, measure in (("min_rate", "rate gain (bit/s/Hz)"), ("min_snr_db", "SNR gain (dB)")):
        values = by_realization(folder, column, "scheme", "power_dbm")
        gains = values["proposed"] - values["conventional"]
        growth = Estimate.of((gains[40] - gains[0]).round(9) + 0.0)
        yield (
            "The gain grows with power",
            f"{measure} at 40 dBm less that at 0",
            growth,
            growth.verdict(),
        )
    for better_label, better, worse_label, worse in ORDERING:
        lead = Estimate.of(snr[better] - snr[worse])
        yield f"{better_label} beats {worse_label}", "lead in dB", lead, lead.verdict()
    lag = Estimate.of(snr["ideal"] - snr["proposed"])
    measure = f"lag in dB; under {CLOSE_DB:g} counts"
    yield "Proposed is close to Ideal", measure, lag, lag.verdict(-np.inf, CLOSE_DB)


def _size_findings(folder: Path) -> Iterator[Finding]:
    trends = {
        "waveguides": ("rises with N", 1),
        "antennas": ("rises with M", 1),
        "users": ("falls with K", -1),
    }
    for axis, (trend, sign) in trends.items():
        rates = by_realization(folder, "min_rate", axis, *(name for name in trends if name != axis))
        changes = [sign * (rates[b] - rates[a]) for a, b in pairwise(rates.columns.unique(0))]
        steps = (Estimate.of(change[others]) for change in changes for others in change.columns)
        weakest = min(steps, key=lambda step: step.low)
        yield f"The rate {trend}", "the weakest such step (bit/s/Hz)", weakest, weakest.verdict()


def _held_finding(folder: Path) -> Finding:
    _, _, count, verdict = next(_layout_findings(folder))
    return (
        "3 of 15 are active, if antennas cannot move",
        "`paper` from a random start",
        count,
        verdict,
    )


def _layout_findings(folder: Path) -> Iterator[Finding]:
    active, distances_m = [], []
    for realization in load_results(folder)["realization"]:
        solution = load_solution(folder, realization)
        radiated = np.abs(solution.beamformer[:, None]) ** 2 * solution.power_ratios
        active.append((radiated >= ACTIVE_SHARE * radiated.sum()).sum())
        strongest_m = solution.positions.flat[radiated.argmax()]
        distances_m.append(abs(strongest_m - solution.users[:, 0].mean()))
    count, distance = Estimate.of(active), Estimate.of(distances_m)
    measure = f"antennas with {ACTIVE_SHARE:.0%} or more of the radiated power; 2 to 4 count"
    yield "3 of 15 antennas are active", measure, count, count.verdict(2, 4)
    measure = f"its distance along x in metres; under {NEAR_M:g} counts"
    yield (
        "The strongest is near the users' centroid",
        measure,
        distance,
        distance.verdict(-np.inf, NEAR_M),
    )
