"""Describe the public interface as plain data.

After a release, `python -m tests.interface > tests/releases/NAME.json` pins it. Only the
names in releases/public.yaml are pinned, so an internal cannot become public by accident.
"""

import dataclasses
import inspect
import json
import re
import tempfile
from pathlib import Path

import pandas as pd
import yaml

import experiments
import pinch
from tests.experiments.commands import run

ROOT = Path(pinch.__file__).parents[1]
BUILT_IN = "ValueError", "tuple"
PUBLIC = yaml.safe_load(Path(__file__).with_name("releases").joinpath("public.yaml").read_text())


def parameters(function):
    """Name, kind and default of each, in order."""
    return [
        [item.name, item.kind.name, None if item.default is item.empty else repr(item.default)]
        for item in inspect.signature(function).parameters.values()
    ]


def python_names():
    """Each export and each public member, with its parameters if it can be called."""
    found = {}
    for package in (pinch, experiments):
        for name in package.__all__:
            item, key = getattr(package, name), f"{package.__name__}.{name}"
            if inspect.isclass(item):
                found |= _class_names(key, item)
            else:
                found[key] = parameters(item)
    return found


def public_names():
    """The keys of `python_names` that the list makes public."""
    names = set()
    for package in (pinch, experiments):
        listed = PUBLIC[package.__name__]
        for name in listed:
            item, key = getattr(package, name), f"{package.__name__}.{name}"
            bases = [base.__name__ for base in getattr(item, "__mro__", ())]
            members = " ".join(listed.get(base) or "" for base in bases).split()
            names |= {key, *(f"{key}.{member}" for member in members)}
            names |= {f"{key} is a {base}" for base in bases[1:] if base in (*listed, *BUILT_IN)}
    return names


def _class_names(key, kind):
    bases = [base.__name__ for base in kind.__mro__[1:]]
    public = [base for base in bases if base in (*pinch.__all__, *BUILT_IN)]
    found = {f"{key} is a {base}": None for base in public}
    found[key] = None if issubclass(kind, Exception) else parameters(kind)
    for item in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        found[f"{key}.{item.name}"] = None
    for name, member in inspect.getmembers(kind):
        is_ours = inspect.isfunction(member) or inspect.ismethod(member)
        found[f"{key}.{name}"] = parameters(member) if is_ours else None
    return {name: value for name, value in found.items() if "._" not in name}


def abstract_methods():
    """A new one would break users' subclasses."""
    kinds = {name: getattr(pinch, name) for name in pinch.__all__}
    return {n: sorted(k.__abstractmethods__) for n, k in kinds.items() if inspect.isabstract(k)}


def commands():
    """Each command's options."""
    files = (ROOT / "experiments").glob("*.py")
    names = sorted(path.stem for path in files if '== "__main__"' in path.read_text())
    return {
        name: sorted(set(re.findall(r"--[a-z-]+", run(name, "--help", cwd=ROOT)))) for name in names
    }


def _flat(tree, prefix=""):
    flat = {}
    for key, value in tree.items():
        nested = isinstance(value, dict) and value
        flat |= _flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def config():
    """The default config, and what each option of each group sets."""
    found = {"default": _flat(yaml.safe_load(run("sweep", "--cfg", "job", cwd=ROOT)))}
    for path in sorted((ROOT / "conf").glob("*/*.yaml")):
        found[f"{path.parent.name}={path.stem}"] = _flat(yaml.safe_load(path.read_text()))
    return found


def results(folder):
    """The files and columns of a sweep of SWEEP."""
    rows = experiments.load_results(folder)
    files = [path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file()]
    return {
        "files": sorted(str(path) for path in files if path.parts[0] != "solves"),
        "results.parquet": {name: kind.kind for name, kind in rows.dtypes.items()},
        **{name: list(pd.read_csv(folder / name)) for name in ("summary.csv", "convergence.csv")},
    }


SWEEP = "realizations=12", "seed=1", "axes.power_dbm=[0,30]"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run("sweep", *SWEEP, "tracking=none", f"output_dir={scratch}", cwd=ROOT)
        stored = results(Path(scratch))
    signatures = python_names()
    public = {name: signatures[name] for name in sorted(public_names())}
    described = {"python": public, "abstract": abstract_methods(), "commands": commands()}
    described |= {"config": config(), "results": stored}
    sections = [
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n }"
        for section, entries in described.items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
