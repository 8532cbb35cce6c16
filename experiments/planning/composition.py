"""Compose the configs that a command line stands for, with Hydra."""

import argparse
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import hydra
import yaml
from hydra.conf import HydraConf
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from experiments.planning import saved, schema
from experiments.planning.arguments import NO_LAUNCHERS, for_hydra
from experiments.planning.plan import CHOICES, RISK, flatten
from experiments.support.errors import nearest, say
from experiments.support.locations import shipped_file
from pinch import InputError

ONLY_SHOWS = re.compile(r"-[hci]$|--(help|hydra-help|cfg|info|version)")


class Composed(NamedTuple):
    """folders: the user's own config folders. chose_schemes: the command line named them."""

    config: schema.Config
    folders: list[str]
    chose_schemes: bool


def compose(arguments: list[str]) -> list[Composed]:
    """Each config that the command line stands for."""
    schema.register()
    composed, errors = [], []

    def collect(config: DictConfig) -> None:
        try:
            composed.append(_resolve(config, HydraConfig.get()))
        except (InputError, OmegaConfBaseException) as error:
            errors.append(error)  # raised here, it would get Hydra's heading

    multirun = bool({"-m", "--multirun"} & set(arguments))
    try:
        arguments, saved_folders = saved.adopt(arguments)
    except YAMLError as error:
        raise InputError(_config_message(error)) from None
    sys.argv[1:] = for_hydra(arguments, multirun)
    with (
        tempfile.TemporaryDirectory(prefix="pinch-hydra-") as scratch,
        _hydra_to_ourselves(),
        _help_as_text(),
    ):
        os.environ.update(HYDRA_FULL_ERROR="1", PINCH_HYDRA_SCRATCH=scratch)
        try:
            shipped = _shipped_unless_replaced(arguments, Path(scratch))
            hydra.main(str(shipped), "config", version_base="1.3")(collect)()
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise InputError(_config_message(error)) from None
    if errors:
        raise InputError(_config_message(errors[0]))
    if multirun and not composed and not any(map(ONLY_SHOWS.match, sys.argv)):
        raise InputError(NO_LAUNCHERS)  # one from a config file composed them in other processes
    chose = any(argument.partition("=")[0].lstrip("+") == "scheme" for argument in arguments)
    return [Composed(config, [*folders, *saved_folders], chose) for config, folders in composed]


def _shipped_unless_replaced(arguments: list[str], scratch: Path) -> Path:
    """Hydra prefers shipped options to those in --config-dir, so a release that adds an option
    would take the place of a user's own of that name.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", nargs="?")
    shipped, own = shipped_file("conf"), parser.parse_known_args(arguments)[0].config_dir
    if not own or Path(own).resolve() == shipped.resolve():
        return shipped
    options = (path.relative_to(shipped) for path in shipped.glob("*/*.yaml"))
    if not (replaced := [option for option in options if Path(own, option).is_file()]):
        return shipped
    shutil.copytree(shipped, scratch / "conf", copy_function=shutil.copyfile)
    for folder in (scratch / "conf").rglob(""):
        folder.chmod(0o700)  # the install may be read-only
    for option in replaced:
        (scratch / "conf" / option).unlink()
    return scratch / "conf"


@contextmanager
def _help_as_text() -> Iterator[None]:
    """Hydra 1.3 gives argparse a help object that is no string, which Python 3.14 refuses."""
    add_argument = argparse.ArgumentParser.add_argument

    def with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> Any:
        if not isinstance(options.get("help") or "", str):
            options["help"] = "Install or uninstall shell completion"
        return add_argument(parser, *names, **options)

    argparse.ArgumentParser.add_argument = with_text  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # it inherits the real one


@contextmanager
def _hydra_to_ourselves() -> Iterator[None]:
    """The caller may be a Hydra application too."""
    theirs = GlobalHydra.instance().hydra, HydraConfig.instance().cfg
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = theirs


def _resolve(composed: DictConfig, job: HydraConf) -> tuple[schema.Config, list[str]]:
    config = OmegaConf.to_object(composed)
    if not isinstance(config, schema.Config):
        raise InputError("the config's defaults list must begin with schema, as conf/config.yaml's")
    if job.mode == RunMode.RUN and job.run.dir != ".":  # from a config file, and Hydra has made it
        config.output_dir = config.output_dir or job.run.dir
        with suppress(OSError):
            os.rmdir(job.run.dir)
    if not config.service:  # as in a config from before there were services
        config.service = {"broadcast": {"_target_": "pinch.Broadcast", "label": "Broadcast"}}
    _pin_overridden_axes(config, job.overrides.task)
    if job.mode == RunMode.MULTIRUN:
        config.name = f"{config.name}-{job.job.num}"
        if config.output_dir:
            config.output_dir = str(Path(config.output_dir, str(job.job.num)))
        say(f"{config.name}: {' '.join(job.overrides.task)}")
    sources = job.runtime.config_sources
    return config, [s.path for s in sources if s.schema == "file" and s.provider != "main"]


def _pin_overridden_axes(config: schema.Config, overrides: list[str]) -> None:
    """A field set on the command line wins over the experiment's axis of that name."""
    keys = {override.partition("=")[0].lstrip("+") for override in overrides}
    for axis in list(config.axes):
        own = {axis} if axis == RISK else {f"scenario.{axis}", f"placement.{axis}"}
        if key := next(iter(keys & own), None):
            if f"axes.{axis}" in keys and config.axes[axis] is not None:
                raise InputError(f"{key} and axes.{axis} are both set; keep one of them")
            say(f"{key} is set, so {axis} is not swept.")
            del config.axes[axis]


def _keys() -> list[str]:
    """All that the schema and the shipped options have."""
    keys = ["experiment", *flatten(asdict(schema.Config()))]
    for path in shipped_file("conf").glob("*/*.yaml"):
        if path.parent.name in ("placement", *CHOICES):
            options = yaml.safe_load(path.read_bytes())
            is_global = path.parent.name in options
            keys += flatten(options if is_global else {path.parent.name: options})
    return [*keys, "placement", *CHOICES]


def _config_message(error: Exception) -> str:
    text = re.split(r"\nConfig search path|\nSee https://", str(error))[0].strip()
    if isinstance(error, OverrideParseException):
        return f"cannot read '{error.override}': {text}; write key=value or key=[a,b]"
    if unknown := re.match(r"Could not override '([^']+)'\.\s+To append", text):
        example = {
            "solver": "solver.paper.start=random",
            "scheme": "scheme.robust.draws=50",
            "service": "service.noma.rate_floor=1",
        }
        group = unknown[1].partition(".")[0]
        hint = f"name a chosen {group}, as in {example[group]}; " if group in example else ""
        return (
            f"unknown key '{unknown[1]}'{nearest(unknown[1], _keys())}; {hint}--help lists the keys"
        )
    if missing := re.search(
        r"Could not find '([^'/]+)/([^']+)'\s+Available options in '.*':(.*)", text, re.S
    ):
        options = missing[3].split()
        return (
            f"there is no {missing[1]}/{missing[2]}{nearest(missing[2], options)}; choose from "
            f"{', '.join(options)}"
        )
    if error.__cause__ is not None and str(error.__cause__) not in text:
        text += f": {error.__cause__}"
    return " ".join(re.sub(r"\n\s+(reference|object)_type=.*", "", text).split())
