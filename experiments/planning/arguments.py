"""Mend a command line before Hydra reads it."""

import os
import re
import sys
from itertools import islice

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from experiments.planning.checks import MAX_SUMMARY_ROWS
from experiments.support.credentials import has_credentials
from pinch import InputError

TEXT_KEYS = re.compile(r"\+*(output_dir|name|placement\.path|tracking\.(uri|experiment)|.*\.label)")
SETTING_KEYS = re.compile(r"\+(placement|service|scheme|solver)\.[\w.]+")
OVERRIDE = re.compile(r"~|\+*\w[\w./@]*=")
FOLDER_KEYS = re.compile(r"\+*hydra\.(run|sweep)\.dir")
NO_LAUNCHERS = (
    "hydra/launcher and hydra/sweeper must be basic, as Ray spreads the work; leave them out, and "
    "set ray.num_cpus or see docs/clusters.md"
)


def restart_without_credentials() -> None:
    """Move them to the environment: Hydra prints the command line, and Ray records it."""
    for index, argument in enumerate(sys.orig_argv):
        key, _, value = argument.partition("=")
        if key.lstrip("+") == "tracking.uri" and has_credentials(value):
            os.environ["MLFLOW_TRACKING_URI"] = value.strip("'\"")
            rest = [*sys.orig_argv[1:index], "tracking.uri=null", *sys.orig_argv[index + 1 :]]
            os.execv(sys.executable, [sys.executable, *rest])


def for_hydra(arguments: list[str], multirun: bool) -> list[str]:
    if any(re.fullmatch(r"\+*hydra/(launcher|sweeper)=(?!basic$).*", a) for a in arguments):
        raise InputError(NO_LAUNCHERS)
    keys = [argument.partition("=")[0].lstrip("+") for argument in arguments]
    if "output_dir" in keys and (other := next(filter(FOLDER_KEYS.fullmatch, keys), None)):
        raise InputError(f"{other} and output_dir are both set; keep one of them")
    # Hydra takes the overrides in one run only, with no option between them.
    ordered = sorted(arguments, key=lambda argument: not OVERRIDE.match(argument))
    return [_forgiving(argument, multirun) for argument in ordered]


def _forgiving(argument: str, multirun: bool) -> str:
    """Let an axis be added without a plus sign, and a path or label be given without quotes."""
    key, equals, value = argument.partition("=")
    if not equals:
        return argument
    if axis := re.fullmatch(r"\+*axes\.(?:scenario\.|placement\.)?(\w+)", key):
        return f"++axes.{axis[1]}={value if multirun else _as_list(key, value)}"
    if re.fullmatch(r"placement\.regions(\.\w+)*", key):  # whose keys no config can list
        return f"++{argument}"
    if SETTING_KEYS.fullmatch(key):  # a plus that an earlier release needed still works
        key, argument = f"+{key}", f"+{argument}"
    if FOLDER_KEYS.fullmatch(key):
        return (
            argument.replace(key, "output_dir", 1)
            if "${" in value
            else _forgiving(f"output_dir={value}", multirun)
        )
    is_plain = value != "null" and not value.startswith(("'", '"', "${"))
    if TEXT_KEYS.fullmatch(key) and is_plain and not (multirun and "," in value):
        return f"{key}={quoted(value)}"
    return argument


def quoted(text: str) -> str:
    escaped = re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), text)
    return f"'{escaped}'"


def _as_list(key: str, value: str) -> str:
    """range(0,41,10) or 0,10,20, which to Hydra would be several runs."""
    try:
        override = OverridesParser.create().parse_override(f"axis={value}")
    except HydraException:
        return value  # Hydra says what is wrong
    if not (override.is_range_sweep() or override.is_choice_sweep()):
        return value
    values = list(islice(override.sweep_string_iterator(), MAX_SUMMARY_ROWS + 1))
    if len(values) > MAX_SUMMARY_ROWS:
        raise InputError(f"{key}={value} has over {MAX_SUMMARY_ROWS:,} values; take larger steps")
    return f"[{','.join(values)}]"
