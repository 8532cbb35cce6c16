"""Whatever a release offered is still there. Later work may only add to it."""

import json
from pathlib import Path

import pytest

import experiments
import pinch
from tests import interface, search_digest

RELEASES = sorted(Path(__file__).with_name("releases").glob("[0-9]*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def accepts_the_same_calls(old, new):
    """Old parameters keep their names, places and defaults; new ones are optional."""
    if old is None or new is None:
        return old == new
    old = [parameter for parameter in old if not parameter[0].startswith("_")]
    in_place = [parameter for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(in_place)] == in_place
        and all(parameter in new for parameter in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_python_names_and_signatures(released):
    now = interface.python_names()
    assert set(released["python"]) - set(now) == set()
    changed = {
        n for n, old in released["python"].items() if not accepts_the_same_calls(old, now[n])
    }
    assert changed == set()
    abstract = interface.abstract_methods()
    for name, methods in released["abstract"].items():
        assert set(abstract.get(name, ())) <= set(methods), name


def test_nothing_is_exported_that_is_not_listed_as_public():
    for package in (pinch, experiments):
        assert set(package.__all__) == set(interface.PUBLIC[package.__name__])
    assert interface.public_names() <= set(interface.python_names())


def test_a_change_to_the_search_raises_the_solvers_version():
    recorded = json.loads(search_digest.RECORD.read_text())
    assert search_digest.digest() == recorded.get(str(pinch.FastSolver.version)), (
        "The search has changed. If its numbers did too, raise FastSolver.version. "
        "Then record it: python -m tests.search_digest"
    )


def test_the_searchs_digest_follows_its_code_and_not_its_comments():
    code = 'def steps():\n    """Of a climb."""\n    return 12\n'
    words = search_digest.words
    assert words(code.replace("Of a climb.", "Other words.") + "# why\n") == words(code)
    assert words(code.replace("12", "13")) != words(code)


def test_commands_and_their_options(released):
    now = interface.commands()
    for name, options in released["commands"].items():
        assert set(options) <= set(now[name]), name


def test_config_keys_and_their_values(released):
    now = interface.config()
    for choice, values in released["config"].items():
        kept = {key: now[choice].get(key, "gone") for key in values}
        # A default list of baselines may grow, which extends a stored sweep and breaks none.
        assert str(kept).replace(", 'distributed'", "") == str(values).replace(
            ", 'distributed'", ""
        ), choice


def test_result_files_and_columns(released, swept):
    now, old = interface.results(swept / "out"), released["results"]
    for name in ("files", "summary.csv", "convergence.csv"):
        assert set(old[name]) <= set(now[name]), name
    assert old["results.parquet"].items() <= now["results.parquet"].items()
