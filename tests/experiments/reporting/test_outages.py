"""A mean that leaves placements out says so, by one rule for every service; and odd names."""

import numpy as np
import pytest
from scipy.io import loadmat

import experiments
import pinch
from experiments.analysis.statistics import median_of_all
from tests.experiments.commands import run

HERE = "experiment=point", "ray=none", "tracking=none"
# One antenna at the feed serves each of these users alone, at a rate that falls with its x.
ROOM = pinch.Scenario(waveguides=1, antennas=1, power_dbm=10)
USERS = [[[x, 20]] for x in (2, 5, 10, 20, 39)]
RATES = np.log2(
    1 + 1e10 * (ROOM.wavelength_m / (4 * np.pi)) ** 2 / (np.array(USERS)[:, 0, 0] ** 2 + 9)
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    floors = [1, float(RATES[3] + 0.1), float(RATES[1] + 0.1)]
    return experiments.run(
        *HERE,
        scenario=ROOM,
        placement=USERS,
        service=["noma", "unicast"],
        scheme="conventional",
        objective="sum_rate",
        axes={"rate_floor": floors},
        output_dir=tmp_path_factory.mktemp("outages"),
    )


@pytest.mark.parametrize("service", ["noma", "unicast"])
def test_every_service_leaves_its_outages_out_and_ranks_them_last(results, service):
    rows = results.summary.query("service == @service")
    assert rows["served_share"].tolist() == pytest.approx([1, 0.6, 0.2])
    assert rows["sum_rate_mean"].tolist() == pytest.approx([RATES[:n].mean() for n in (5, 3, 1)])
    assert rows["sum_rate_median_all"].tolist() == pytest.approx(
        [RATES[2]] * 2 + [np.nan], nan_ok=True
    )


def test_a_median_of_powers_ranks_outages_as_the_highest():
    scores, served = np.array([1, 2, 3, np.nan, np.nan, np.nan]), np.array([1, 1, 1, 0, 0, np.nan])
    assert median_of_all(scores, served, -1) == 3  # the failed solve counts for nothing


def test_a_figure_marks_the_share_served_and_ends_where_most_are_left_out(results):
    figure = results.plot()
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.texts] == ["60%", "60%"]
    assert [np.isnan(line.get_ydata()).tolist() for line in axes.lines] == [
        [False, False, True]
    ] * 2
    assert "share of cases" in figure.get_supxlabel()
    assert results.plot("distribution").axes[0].lines[0].get_ydata()[0] == pytest.approx(0.8)


def test_so_does_every_table(results):
    run("export", results.folder, "table.tex", cwd=results.folder)
    table, page = ((results.folder / name).read_text() for name in ("table.tex", "report.html"))
    for text in (repr(results), table.replace("\\%", "%"), page):
        assert "(60%)" in text
        assert "n/a (20%)" in text


def service_with(column, variable="share", roles=()):
    class Mine(pinch.Service):
        metric = pinch.Metric(column, "merit", "m")

        def variables(self, system):
            return {variable: pinch.Variable(0.1, 1)}

        def terms(self, system, channels, beamformer, **more):
            return np.log2(1 + more[variable] * np.abs(channels.conj() @ beamformer) ** 2)

    Mine.roles = dict.fromkeys(roles, 1)
    return Mine()


@pytest.mark.parametrize(
    ("column", "variable"),
    [("height_m", "share"), ("rate_diff", "share"), ("step", "share"), ("merit", "positions")],
)
def test_a_name_that_would_take_anothers_place_is_refused(tmp_path, column, variable):
    with pytest.raises(pinch.InputError, match="rename"):
        experiments.run(
            *HERE,
            service=service_with(column, variable),
            axes={"height_m": [3, 4]},
            output_dir=tmp_path,
        )


def test_greek_names_and_a_role_with_dollars_reach_every_output(tmp_path):
    eta, rho = "\N{GREEK SMALL LETTER ETA}", "\N{GREEK SMALL LETTER RHO}"
    service = service_with(eta, rho, [r"eve $\bm{e}$"])
    keys = {"scheme": "conventional", "placement": [[5, 20], [9, 9]], "output_dir": tmp_path}
    results = experiments.run(*HERE, service=service, **keys)
    run("export", tmp_path, "all.mat", cwd=tmp_path)
    exported = loadmat(tmp_path / "all.mat", simplify_cells=True)
    assert exported["summary"]["eta_mean"] == results.summary[f"{eta}_mean"][0]
    assert exported["designs"]["variables"]["rho"] == pytest.approx(1)
