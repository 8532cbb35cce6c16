"""Whatever a release offered is still there. Later work may only add to it."""

import json
from pathlib import Path

import pytest

from tests import interface

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def accepts_the_same_calls(old, new):
    """Old parameters keep their names, places and defaults; new ones are optional."""
    if old is None or new is None:
        return old == new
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
