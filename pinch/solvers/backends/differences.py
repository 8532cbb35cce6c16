"""Python's side of the kernel's callback: values and slopes of a service, by finite differences.

The kernel writes a design's *features* into the first row of an array of *probes*, and nudges one
feature in each further row. One batched call of the service answers them all.
"""

import ctypes
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pinch.arrays import ComplexArray, FloatArray, IntArray
from pinch.evaluator.calls import Arguments
from pinch.evaluator.levels import count_of, variables_at
from pinch.kernels.cache import load
from pinch.solvers.backends.streams import Launch
from pinch.solvers.backends.structure import ObjectiveStructure
from pinch.validation import LimitError

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64)
MAX_PROBED = 30_000_000
# In the constraints' units: by how much they should hold, with more if rounding still broke one.
MARGINS = 2e-6, 1e-4, 1e-2
# Constraints that hold by this much need no more help.
COMFORT = 0.02
COMPLEX_FEATURES = "channels", "links", "feeds"
# A nudge is relative to the feature's size plus this; 1 for the features that are not named.
NUDGE_FLOORS = {"feeds": 0.1, "amplitude": 1e-9}


class Layout(NamedTuple):
    """kind: the kernel's name for the features. shapes: each one's, in the order of a probe.

    probed: the places in a probe that are nudged.
    """

    kind: str
    shapes: dict[str, tuple[int, ...]]
    probed: IntArray


def feature_layout(structure: ObjectiveStructure, moves: bool, frees_variables: bool) -> Layout:
    """The fewest features that say all that the service depends on. Raises LimitError if too many.

    moves: the antennas may, and not only the beamformer.
    """
    calls, streams = structure.calls, structure.streams
    users, scenario = len(calls.system.users), calls.system.scenario
    guides, antennas = scenario.ports, scenario.antennas
    feeds, shapes = (guides, streams, 2), dict[str, tuple[int, ...]]()
    if structure.depends_on_magnitudes_only:
        kind, shapes = "SIZES", {"sizes": (users, streams)}
    elif calls.service.needs and moves:
        kind, shapes = "LINKS", {"links": (users, guides, antennas, 2)}
        shapes |= {"positions": (guides, antennas), "feeds": feeds}
    else:
        kind, shapes = "CHANNELS", {"channels": (users, guides, 2), "feeds": feeds}
    shapes |= {"amplitude": (1, 1), "levels": (count_of(calls.variables),)}
    is_held = {
        "channels": not moves,
        "amplitude": kind != "SIZES" or calls.service.full_power,
        "levels": not frees_variables,
    }
    sizes = [math.prod(shape) for shape in shapes.values()]
    probed = np.flatnonzero(np.repeat([not is_held.get(name) for name in shapes], sizes))
    if len(probed) * sum(sizes) > MAX_PROBED:
        raise LimitError(
            f"{calls.name} has {sum(sizes) - sizes[-1]:,} signals and weights and {sizes[-1]:,} "
            "variables, too many to find slopes by differences; lower the users, the waveguides "
            "or the size of its variables"
        )
    return Layout(kind, shapes, probed)


class FiniteDifferences:
    """For one launch of the kernel. `arrays` is what it shares with it.

    held: the service's keywords, of which the search replaces those that it moves.
    stiffness: a broken constraint costs this much more, squared, than in its natural unit.
    """

    def __init__(
        self,
        structure: ObjectiveStructure,
        task: Any,
        moves: bool,
        frees_variables: bool,
        held: Mapping[str, Any],
        stiffness: float = 1.0,
    ) -> None:
        self._structure, self._calls, self._task = structure, structure.calls, task
        self._held, self._frees_variables, self._stiffness = held, frees_variables, stiffness
        self._kernel = load("streams").oracle
        self._layout = feature_layout(structure, moves, frees_variables)
        self._amplitude = self._calls.system.scenario.power_w**0.5
        self._user_terms = structure.user_terms
        self._terms = len(self._user_terms.kept) if self._user_terms else structure.terms
        self.arrays = self._shared_arrays()
        self._features = self._by_name(self.arrays.probes)
        if self._user_terms is not None:
            self._plan_user_terms(self._user_terms)
        self._error: BaseException | None = None

    def search(self, launch: Launch, goal: float) -> ComplexArray:
        """Run the kernel, and return its feeds. It stops where the terms reach `goal`.

        A design that breaks the constraints is first moved to meet them.
        """
        for margin in MARGINS:
            feeds = self._run(launch, goal, margin)
            if self._seeks_feasibility and not self._is_met():
                break
            if self._seeks_feasibility:
                feeds = self._run(launch, goal, margin)
            if self._is_met():
                break
            launch = launch._replace(effort=launch.effort._replace(rounds=0, restarts=0))
        return feeds

    @contextmanager
    def answering(self, goal: float, margin: float) -> Iterator[None]:
        """Within the block, the kernel can call back. What the service raised is raised after it.

        Python raises Ctrl-C as a function begins, outside its `try`, and ctypes would swallow it
        there. A generator goes on within its `try`.
        """
        self._set_kinds(self._kernel.TERM, self._kernel.CONSTRAINT)
        next(replies := self._replies(goal, margin))
        callback = CALLBACK(replies.__next__)
        self.arrays.settings["callback"] = ctypes.cast(callback, ctypes.c_void_p).value
        with np.errstate(all="ignore"):
            yield
        if self._error is not None:
            raise self._error

    def _run(self, launch: Launch, goal: float, margin: float) -> ComplexArray:
        with self.answering(goal, margin):
            return launch.run(self._task, self.arrays)

    def _is_met(self) -> bool:
        """By the design that was answered last, which is the search's result."""
        return bool((self.arrays.answers[0, self._terms :] >= 0).all())

    def _shared_arrays(self) -> Any:
        kernel, (kind, shapes, probed) = self._kernel, self._layout
        service, scenario = self._calls.service, self._calls.system.scenario
        sizes = [math.prod(shape) for shape in shapes.values()]
        features = np.zeros(sum(sizes), kernel.FEATURE)
        features["probe"][probed] = 1 + np.arange(len(probed))
        features["floor"] = np.repeat([NUDGE_FLOORS.get(name, 1) for name in shapes], sizes)
        settings = kernel.no_oracle().settings
        settings["features"] = getattr(kernel, kind)
        settings["frees_power"] = not service.full_power
        settings["frees_variables"] = self._frees_variables
        settings["step"] = np.clip(self._calls.conduct.rounding**0.5, settings["step"], 0.01)
        if service.needs:  # the scans know only the signals, so try more places that they pass over
            settings["exploration"] = 0.5
        if self._structure.ignores_phases:
            settings["stride"] = 2 * np.pi * scenario.height_m / scenario.wavelength_m
        count = self._terms + self._structure.constraints
        return kernel.Oracle(
            settings=settings,
            probes=np.zeros((len(probed) + 1, sum(sizes))),
            answers=np.zeros((len(probed) + 1, count)),
            features=features,
            meanings=np.zeros(count, kernel.ANSWER),
            wanted=self._structure.desired_streams.astype(int),
        )

    # Answering the kernel.

    def _replies(self, goal: float, margin: float) -> Iterator[int]:
        """Each step fills the answers and yields 1, or yields 0 to make the kernel give up."""
        try:
            yield 1
            self._answer()
            self._set_meanings(goal, margin)
            while True:
                yield 1
                self._answer()
        except GeneratorExit:
            return
        except BaseException as error:  # raised again once the kernel has returned
            self._error, self.arrays.settings["enough"] = error, -np.inf
        while True:
            yield 0

    def _answer(self) -> None:
        calls, answers, given = self._calls, self.arrays.answers, None
        if self._user_terms is None:
            given = self._arguments(self._features)
            answers[:, : self._terms] = calls.terms(given).reshape(len(answers), -1)
        else:
            np.take(self.arrays.probes, self._rows, axis=0, out=self._isolated)
            np.copyto(
                self._isolated_features["sizes"], self._user_terms.ideal, where=self._is_ideal
            )
            values = calls.value(self._arguments(self._isolated_features))
            answers[:, : self._terms] = values[self._sources]
        if self._structure.constraints:
            answers[:, self._terms :] = calls.constraints(given or self._arguments(self._features))

    def _arguments(self, features: dict[str, Any]) -> Arguments:
        """The service's arguments for rows of features."""
        keywords, calls = self._held, self._calls
        if calls.variables and self._frees_variables:
            keywords = {**keywords, **variables_at(calls.variables, features["levels"])}
        if "sizes" in features:
            share = 1 if calls.service.full_power else features["amplitude"]
            return self._structure.stand_ins(features["sizes"], self._amplitude * share, keywords)
        beamformer = features["feeds"].conj() * self._amplitude
        beamformer = beamformer if calls.streams else beamformer[..., 0]
        if "channels" in features:
            return Arguments(features["channels"] / self._amplitude, beamformer, keywords)
        known = {"links": features["links"] / self._amplitude, "positions": features["positions"]}
        if (ports := calls.system.scenario.guides.ports).are_shared:
            known["positions"] = known["positions"][:, ports.first]
        keywords = {**keywords, **{name: known[name] for name in calls.service.needs}}
        return Arguments(known["links"].sum(axis=-1), beamformer, keywords)

    def _by_name(self, rows: FloatArray, as_complex: bool = True) -> dict[str, Any]:
        """Views of the features in rows of probes."""
        views, first = {}, 0
        for name, shape in self._layout.shapes.items():
            views[name] = rows[:, first : first + math.prod(shape)].reshape(len(rows), *shape)
            first += math.prod(shape)
            if as_complex and name in COMPLEX_FEATURES:
                views[name] = views[name].view(complex)[..., 0]
        return views

    def _plan_user_terms(self, user_terms: Any) -> None:
        """A user's term changes only in the probes that nudge what it keeps, so ask for no more."""
        probes = self.arrays.probes
        matters = np.ones((len(user_terms.kept), len(probes)), bool)
        signals = slice(1, 1 + user_terms.ideal.size)
        matters[:, signals] = np.repeat(user_terms.kept, self._task.streams, axis=1)
        terms, self._rows = np.nonzero(matters)
        places = np.cumsum(matters).reshape(matters.shape) - 1
        self._sources = np.where(matters, places, places[:, :1]).T.copy()
        self._isolated = np.zeros((len(terms), probes.shape[1]))
        self._isolated_features = self._by_name(self._isolated)
        self._is_ideal = ~user_terms.kept[terms, :, None]

    # What the answers mean, which the first of them show.

    def _set_meanings(self, goal: float, margin: float) -> None:
        """Terms share one unit, as they are compared. Each constraint has its own."""
        settings, answers, meanings = (
            self.arrays.settings,
            self.arrays.answers,
            self.arrays.meanings,
        )
        units, terms, constraints = self._units(), slice(self._terms), slice(self._terms, None)
        known = units[terms][units[terms] > 0]
        units[terms] = np.median(known) if len(known) else 0
        sizes = np.nan_to_num(np.abs(answers[0]), posinf=0)
        sizes[terms] = sizes[terms].min()
        meanings["unit"] = np.where(units > 1e-7 * sizes, units, np.where(sizes > 0, sizes, 1))
        levels = answers[0, constraints] / meanings["unit"][constraints]
        self._seeks_feasibility = not (levels >= -COMFORT / 10).all()
        settings["margin"] = max(margin, 100 * self._calls.conduct.rounding)
        if self._seeks_feasibility:  # raise the least constraint, and ignore the objective
            self._set_kinds(self._kernel.IGNORED, self._kernel.TERM)
            settings["enough"] = COMFORT
        else:
            meanings["unit"][constraints] /= self._stiffness
            mean_goal = np.nan_to_num(goal / self._structure.rows, nan=np.inf)
            settings["enough"] = mean_goal / float(meanings["unit"][0])

    def _set_kinds(self, terms: int, constraints: int) -> None:
        kinds = self.arrays.meanings["kind"]
        kinds[: self._terms], kinds[self._terms :] = terms, constraints
        self.arrays.settings["pools"] = self._structure.rows if terms else 1

    def _units(self) -> FloatArray:
        """The most that each answer moves for a neper on users' gains or streams' powers."""
        probes, answers, probed = self.arrays.probes, self.arrays.answers, self._layout.probed
        steps = probes[1 + np.arange(len(probed)), probed] - probes[0, probed]
        slopes = np.zeros((answers.shape[1], probes.shape[1]))
        slopes[:, probed] = (answers[1:] - answers[0]).T * (probes[0, probed] / steps / 2)
        slopes_of = self._by_name(np.nan_to_num(slopes, posinf=0, neginf=0), as_complex=False)
        signals = next(iter(slopes_of.values()))
        by_user = signals.reshape(*signals.shape[:2], -1).sum(axis=2)
        has_feeds = "feeds" in slopes_of
        by_stream = slopes_of["feeds"].sum(axis=(1, 3)) if has_feeds else signals.sum(axis=1)
        groups = by_user, by_stream, slopes_of["amplitude"][:, 0]
        moved = [np.maximum(sign * one, 0).sum(axis=1) for one in groups for sign in (1, -1)]
        return np.max(moved, axis=0)
