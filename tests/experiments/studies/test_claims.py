from experiments.studies.estimates import Estimate
from experiments.studies.pages import publish


def test_a_claim_holds_only_if_its_whole_interval_does(tmp_path):
    verdicts = [
        Estimate.of(values).verdict() for values in ([5, 6, 5], [-1, 2, 1], [-5, -6, -5], [0, 0])
    ]
    assert verdicts == ["holds", "undecided", "**does not hold**", "**does not hold**"]
    page = tmp_path / "page.md"
    page.write_text("Mine\n")
    for tables in ("old", r"new\1"):
        publish("claims", tables, page)
    assert page.read_text().splitlines()[::2] == ["Mine", r"new\1"]
