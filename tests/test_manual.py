"""The manual's links lead somewhere, and its Python runs."""

import re

import pytest

import experiments
from tests.experiments.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE = re.compile(r"```python\n(.*?)```", re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_picture_exists(page):
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for link in re.findall(r'(?:\]\(|src=")([\w./#-]+)[)"]', text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_python_of_each_page_runs(page, copied, monkeypatch):
    """In one namespace, beside a result folder `out`. Its sweeps are cut short, and stay here."""
    run, names = experiments.run, {"__name__": __name__}
    brief = {"realizations": 2, "ray": "none", "tracking": "none"}
    monkeypatch.setattr(experiments, "run", lambda *typed, **given: run(*typed, **given | brief))
    monkeypatch.chdir(copied)
    for block in CODE.findall(page.read_text("utf-8")):
        exec(compile(block, page.name, "exec"), names)
    assert names.keys() & {"pinch", "experiments"}
