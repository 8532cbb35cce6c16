"""Reports and exports."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import experiments
from experiments.analysis import loading, tables
from experiments.analysis.tables import analyse
from experiments.reporting.figures import curves
from experiments.reporting.tables import number
from experiments.storage.store import Store
from experiments.support.escaping import spreadsheet_text
from tests.experiments.commands import FORMAT_1, REFERENCE, numbers, run

LABEL = r"=_<b>$\bad{ & 5%$"


def test_the_report_is_rebuilt_from_the_solves(swept, copied):
    for name in (
        "report.html",
        "summary.csv",
        "results.parquet",
        "figures/rate.png",
        "manifest.json",
    ):
        (copied / "out" / name).write_text("{")
    run("report", "out", cwd=copied)
    for name in ("report.html", "summary.csv", "results.parquet", "figures/rate.png"):
        assert (copied / "out" / name).read_bytes() == (swept / "out" / name).read_bytes()


def test_the_report_will_not_replace_whole_results_with_fewer(swept, copied):
    next((copied / "out/solves").glob("*/*.parquet")).unlink()
    assert "lacks solves" in run("report", "out", cwd=copied, status=2)
    assert len(numbers(copied / "out")) == len(numbers(swept / "out"))


def test_labels_stay_text_in_every_output(copied):
    relabel = f"scheme.single.label={LABEL}", "name=<i>mine</i>", "tracking=none"
    assert "0 of 72 solves" in run("sweep", *REFERENCE, *relabel, "output_dir=out", cwd=copied)
    page = (copied / "out/report.html").read_text()
    assert "=_&lt;b&gt;$" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert f"'{LABEL}" in set(pd.read_csv(copied / "out/summary.csv")["scheme_label"])
    assert LABEL in set(experiments.load_summary(copied / "out")["scheme_label"])
    legend = curves.rate(analyse(Store(copied / "out")))[0].legends[0]
    assert LABEL.replace("$", r"\$") in [text.get_text() for text in legend.get_texts()]
    run("export", "out", "table.tex", "--long", cwd=copied)
    assert (
        r"=\_\textless{}b\textgreater{}\$\textbackslash{}bad\{ \& 5\%\$ & fast & $"
        in (copied / "table.tex").read_text()
    )


def test_the_mat_file_holds_rows_and_designs(swept, tmp_path):
    run("export", swept / "out", "sweep.mat", cwd=tmp_path)
    found, rows = loadmat(tmp_path / "sweep.mat", simplify_cells=True), numbers(swept / "out")
    np.testing.assert_array_equal(found["results"]["min_rate"], rows["min_rate"])
    assert list(found["results"]["scheme"]) == rows["scheme"].tolist()
    designs, solution = found["designs"][0], experiments.load_solution(swept / "out", 5)
    np.testing.assert_array_equal(designs["beamformer"][5], solution.beamformer)
    np.testing.assert_array_equal(designs["positions"][5], solution.positions)


def test_folders_are_compared_on_a_shared_axis(swept, tmp_path):
    run(
        "compare",
        swept / "out",
        swept / "out",
        "--labels",
        "_a",
        LABEL,
        "--schemes",
        "single",
        cwd=tmp_path,
    )
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert "share their first axis" in run(
        "compare", swept / "out", FORMAT_1, cwd=tmp_path, status=2
    )


def test_the_console_shows_one_screen(swept):
    lines = [
        line for line in (swept / "printed.txt").read_text().splitlines() if str(swept) not in line
    ]
    table = lines[lines.index("Mean min rate (bit/s/Hz):") :]
    assert table[1].split()[:3] == ["P", "(dBm)", "Proposed"]
    assert table[1].endswith("Conv.")
    assert max(map(len, table)) <= 100


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with IEEEtran")
@pytest.mark.parametrize("folder", ["out", FORMAT_1])
def test_the_latex_table_fits_an_ieee_column(copied, folder):
    relabelled(copied, {name: ODD[name] for name in ("single", "naive", "ideal")})
    run("export", folder, "table.tex", cwd=copied)
    body = r"\usepackage{booktabs}\begin{document}"
    body += r"\begin{table}\input{table}\end{table}Text\end{document}"
    (copied / "paper.tex").write_text(r"\documentclass[conference]{IEEEtran}" + body)
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper"], cwd=copied, text=True)
    assert "Overfull" not in log


def test_a_distribution_is_drawn_where_the_disturbance_acts():
    assert "error = 1 mm" in curves.distribution(analyse(Store(FORMAT_1)))[1]


ODD = {
    "single": "Plan N",
    "naive": "\N{GREEK SMALL LETTER ALPHA}-\N{GREEK CAPITAL LETTER DELTA} für Müller",
    "ideal": "tool" * 12 + "1",
    "conventional": "tool" * 12 + "2",
    "no_beamforming": "方案",
}


def relabelled(folder, labels):
    words = [f"scheme.{name}.label={label}" for name, label in labels.items()]
    return run(
        "sweep", *REFERENCE, *words, "ray=none", "tracking=none", "output_dir=out", cwd=folder
    )


def test_odd_labels_stay_whole(copied):
    printed = relabelled(copied, ODD)
    assert printed.count("no glyph for 方 案") == 1
    assert "l1 " in printed
    assert "pdfLaTeX cannot set" in run("export", "out", "t.tex", "s.mat", cwd=copied)
    table = (copied / "t.tex").read_text()
    for words in ("Plan N", r"$\alpha$-$\Delta$", "l1}", "l2}", "$P$ (dBm)"):
        assert words in table
    labels = loadmat(copied / "s.mat", simplify_cells=True)["summary"]["scheme_label"]
    assert set(ODD.values()) < set(labels)
    if shutil.which("octave"):
        show = "load s.mat; printf('%s\\n', summary.scheme_label{:})"
        shown = subprocess.check_output(["octave", "-q", "--eval", show], cwd=copied, text=True)
        assert shown.splitlines() == list(labels)


def test_a_negative_number_is_no_formula():
    assert list(map(spreadsheet_text, ["-10", "-1e-3", "-1+A1"])) == ["-10", "-1e-3", "'-1+A1"]


def test_a_scheme_keeps_its_colour_and_no_line_looks_like_a_band(swept):
    all_six, two = (
        curves.rate(analyse(Store(one)))[0].axes[0].lines for one in (swept / "out", FORMAT_1)
    )
    colours = {line.get_label(): line.get_color() for line in all_six}
    assert len(set(colours.values())) == 6
    assert {line.get_color() for line in two} == {colours["Proposed"], colours["Naive"]}
    assert len({line.get_linewidth() for line in all_six}) == 1
    assert all_six[0].get_markersize() > all_six[2].get_markersize()  # No Beam. lies on Proposed


def test_the_report_says_what_it_shows_and_why_antennas_stay_by_the_feeds(swept):
    page = (swept / "out/report.html").read_text()
    assert "<h1>Broadcast: min rate against transmit power</h1>" in page
    assert "stay by the feeds" in page
    assert [number(value, "+.2f") for value in (-0.001, -0.01)] == ["0.00", "-0.01"]


def test_a_sweep_of_several_blocks_loads_in_the_usual_order(tmp_path, monkeypatch):
    store = Store(shutil.copytree(FORMAT_1, tmp_path / "old"))
    tables.write_tables(store)
    whole = experiments.load_results(store.folder)
    for module in (tables, loading):
        monkeypatch.setattr(module, "BLOCK", 2)
    tables.write_tables(store)
    assert numbers(store.folder)["realization"].tolist()[:6] == [0, 1, 0, 1, 2, 2]
    pd.testing.assert_frame_equal(experiments.load_results(store.folder), whole, rtol=1e-10)
