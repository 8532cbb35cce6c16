"""A result folder's config.yaml, given to Hydra to repeat its sweep."""

import argparse
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore

from experiments.support.locations import shipped_file
from experiments.support.uris import moved_with

NAME = "saved_sweep"
# Choosing from one of these groups replaces what was saved, where others add to it.
REPLACED = "placement", "service", "scheme", "solver"


def adopt(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The arguments for Hydra, and the folders in which the sweep found its user's own files.

    A config without a defaults list is a saved one. It gets the schema and Hydra's settings.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-path", "-cp")
    parser.add_argument("--config-name", "-cn", default="config")
    given, rest = parser.parse_known_args(arguments)
    path = Path(
        given.config_path or "", given.config_name.removesuffix(".yaml") + ".yaml"
    ).resolve()
    if not (given.config_path or "/" in given.config_name) or not path.is_file():
        return arguments, []
    saved = yaml.safe_load(path.read_bytes())
    if not isinstance(saved, dict) or "defaults" in saved:
        return [f"--config-path={path.parent}", f"--config-name={path.stem}", *rest], []
    folders = _follow_folder(saved, path.parent)
    for group in {argument.partition("=")[0] for argument in rest} & set(REPLACED):
        saved.pop(group, None)
    shipped = yaml.safe_load((shipped_file("conf") / "config.yaml").read_bytes())
    defaults = [_unchosen(entry) for entry in shipped["defaults"]]
    node = {**_escaped(saved), "defaults": defaults, "hydra": shipped["hydra"]}
    ConfigStore.instance().store(NAME, node)
    return [f"--config-name={NAME}", *rest], folders


def _follow_folder(saved: dict[str, Any], folder: Path) -> list[str]:
    """Mend the saved paths for a folder that has moved, or a command that is run elsewhere."""
    with suppress(OSError, ValueError, KeyError):
        folders = json.loads((folder / "manifest.json").read_bytes())["plan"]["plugin_folders"]
        uri = moved_with(saved["tracking"]["uri"], saved["output_dir"], folder)
        saved["tracking"]["uri"] = None if "***" in (uri or "") else uri
        saved["output_dir"] = str(folder)
        if (users := saved["placement"].get("path")) and Path(folders[0], users).exists():
            saved["placement"]["path"] = str(Path(folders[0], users))
        return list(folders)
    return []


def _unchosen(entry: Any) -> Any:
    """The group stays on offer, with nothing chosen."""
    if isinstance(entry, str):
        return entry
    ((group, choice),) = entry.items()
    return {group: choice if "hydra/" in group else [] if isinstance(choice, list) else None}


def _escaped(value: Any) -> Any:
    """Saved values are resolved, so a `${` in them is text."""
    if isinstance(value, dict):
        return {key: _escaped(item) for key, item in value.items()}
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
