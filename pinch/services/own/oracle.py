"""Python's side of the kernels' oracle: rows of features in, the service's answers out."""

import ctypes
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from pinch.arrays import FloatArray
from pinch.kernels.cache import load
from pinch.services.own.calls import Designs, unpacked
from pinch.services.own.habits import Habits
from pinch.services.streams import Call
from pinch.validation import LimitError

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64)
MAX_PROBED = 30_000_000
# In the constraints' units: by how much they should hold, with more if rounding still broke one.
MARGINS = 2e-6, 1e-4, 1e-2
# Constraints that hold by this much need no more help.
COMFORT = 0.02


class Oracle:
    """For one call of the search. held: the positions and links, where the antennas stay.

    stiffness: a broken constraint costs this much more, squared, than in its natural unit.
    """

    def __init__(
        self,
        habits: Habits,
        task: Any,
        moves: bool,
        frees: bool,
        held: Mapping[str, Any],
        stiffness: float = 1.0,
    ) -> None:
        self._stiffness = stiffness
        self._habits, self._calls, self._task, self._held = habits, habits.calls, task, held
        self._kernel = kernel = load("streams").oracle
        service, system = self._calls.service, self._calls.system
        users, shape = len(system.users), (system.scenario.waveguides, system.scenario.antennas)
        self._amplitude = system.scenario.power_w**0.5
        kind = kernel.LINKS if service.needs and moves else kernel.CHANNELS
        self._kind = kind = kernel.SIZES if habits.hears_sizes_alone else kind
        layouts: dict[int, dict[str, Any]] = {
            kernel.SIZES: {"sizes": (users, task.streams)},
            kernel.CHANNELS: {"channels": (users, shape[0], 2)},
            kernel.LINKS: {"links": (users, *shape, 2), "positions": shape},
        }
        self._shapes = layouts[kind]
        self._shapes |= {} if kind == kernel.SIZES else {"feeds": (shape[0], task.streams, 2)}
        self._shapes |= {"amplitude": (1, 1), "levels": (task.extras - 1,)}
        is_probed = {
            "channels": moves,
            "amplitude": kind == kernel.SIZES and not service.full_power,
            "levels": frees,
        }
        self._is_probed = {name: is_probed.get(name, True) for name in self._shapes}
        sizes = [int(np.prod(one)) for one in self._shapes.values()]
        self._probed = probed = np.flatnonzero(np.repeat(list(self._is_probed.values()), sizes))
        if len(probed) * sum(sizes) > MAX_PROBED:
            raise LimitError(
                f"{self._calls.name} has {sum(sizes):,} signals and weights, too many to find "
                "slopes by differences; lower users or waveguides"
            )
        features, probes = (
            np.zeros(sum(sizes), kernel.FEATURE),
            np.zeros((len(probed) + 1, sum(sizes))),
        )
        features["probe"][probed] = 1 + np.arange(len(probed))
        features["floor"] = np.repeat(
            [
                0.1 if name == "feeds" else 1e-9 if name == "amplitude" else 1
                for name in self._shapes
            ],
            sizes,
        )
        self._parts = self._split(probes)
        self._isolate(probes)
        terms, constraints = self._calls.counts
        self._terms = len(self._isolation.kept) if self._isolation else terms
        count = self._terms + constraints
        settings = kernel.no_oracle().settings
        settings["features"], settings["frees_power"] = kind, not service.full_power
        settings["frees_variables"], settings["strays"] = frees, 0.5 if service.needs else 0.04
        if habits.ignores_phases:
            settings["stride"] = 2 * np.pi * system.scenario.height_m / system.scenario.wavelength_m
        arrays = probes, np.zeros((len(probes), count)), features, np.zeros(count, kernel.ANSWER)
        self.arrays = kernel.Oracle(settings, *arrays, habits.wanted.astype(int))
        self._error: BaseException | None = None

    def searched(self, call: Call, goal: float) -> Any:
        """The feeds. A design that breaks the constraints is first moved to meet them."""
        for margin in MARGINS:
            feeds = self._run(call, goal, margin)
            if self._is_reaching and not self._is_met():
                break
            if self._is_reaching:
                feeds = self._run(call, goal, margin)
            if self._is_met():
                break
            call = call._replace(effort=call.effort._replace(rounds=0, restarts=0))
        return feeds

    def _is_met(self) -> bool:
        """By the design that was answered last, which is the search's result."""
        return bool((self.arrays.answers[0, self._terms :] >= 0).all())

    def _run(self, call: Call, goal: float, margin: float) -> Any:
        with self.answering(goal, margin):
            return call.made(self._task, self.arrays)

    @contextmanager
    def answering(self, goal: float, margin: float) -> Iterator[None]:
        """Within the block, the kernels can call back. What the service raised is raised after it.

        Python raises Ctrl-C as a function begins, outside its `try`, and ctypes would swallow it
        there. A generator goes on within its `try`.
        """
        self._set_kinds(self._kernel.TERM, self._kernel.CONSTRAINT)
        next(answers := self._answers(goal, margin))
        callback = CALLBACK(answers.__next__)
        self.arrays.settings["callback"] = ctypes.cast(callback, ctypes.c_void_p).value
        with np.errstate(all="ignore"):
            yield
        if self._error is not None:
            raise self._error

    def _answers(self, goal: float, margin: float) -> Iterator[int]:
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
        calls, answers, designs = self._calls, self.arrays.answers, None
        if self._isolation is None:
            answers[:, : self._terms] = calls.ask(
                calls.objective, designs := self._designs(self._parts)
            )
        else:
            np.take(self.arrays.probes, self._rows, axis=0, out=self._isolated)
            np.copyto(self._isolated_parts["sizes"], self._ideal, where=self._is_ideal)
            found = calls.ask(calls.objective, self._designs(self._isolated_parts))[:, 0]
            answers[:, : self._terms] = found[self._sources]
        if calls.constraints:
            answers[:, self._terms :] = calls.ask(
                calls.constraints, designs or self._designs(self._parts)
            )

    def _designs(self, parts: dict[str, Any]) -> Designs:
        more, calls = self._held, self._calls
        if calls.variables and self._is_probed["levels"]:
            more = {**more, **unpacked(calls.variables, parts["levels"])}
        if "sizes" in parts:
            amplitude = self._amplitude
            amplitude *= parts["amplitude"] if self._is_probed["amplitude"] else 1
            return self._habits.from_sizes(parts["sizes"], amplitude, more)
        beamformer = parts["feeds"].conj() * self._amplitude
        beamformer = beamformer if calls.streams else beamformer[..., 0]
        if "channels" in parts:
            return Designs(parts["channels"] / self._amplitude, beamformer, more)
        known = {"links": parts["links"] / self._amplitude, "positions": parts["positions"].copy()}
        more = {**more, **{name: known[name] for name in calls.service.needs}}
        return Designs(known["links"].sum(axis=-1), beamformer, more)

    def _split(self, rows: FloatArray, as_complex: bool = True) -> dict[str, Any]:
        """Views of the features, by name."""
        parts, at = {}, 0
        for name, shape in self._shapes.items():
            size = int(np.prod(shape))
            parts[name], at = rows[:, at : at + size].reshape(len(rows), *shape), at + size
            if as_complex and name in ("channels", "links", "feeds"):
                parts[name] = parts[name].view(complex)[..., 0]
        return parts

    def _isolate(self, probes: FloatArray) -> None:
        """A user's term changes only with the rows of probes that nudge what it keeps."""
        self._isolation = isolation = self._habits.each_users_term
        if isolation is None:
            return
        matters = np.ones((len(isolation.kept), len(probes)), bool)
        matters[:, 1 : 1 + isolation.ideal.size] = np.repeat(
            isolation.kept, self._task.streams, axis=1
        )
        terms, self._rows = np.nonzero(matters)
        own = np.cumsum(matters).reshape(matters.shape) - 1
        self._sources = np.where(matters, own, own[:, :1]).T.copy()
        self._isolated = np.zeros((len(terms), probes.shape[1]))
        self._isolated_parts = self._split(self._isolated)
        self._ideal, self._is_ideal = isolation.ideal, ~isolation.kept[terms, :, None]

    def _set_meanings(self, goal: float, margin: float) -> None:
        """Terms share one unit, as they are compared. Each constraint has its own."""
        kernel, (settings, _, answers, _, meanings, _) = self._kernel, self.arrays
        units, terms = self._units(), slice(self._terms)
        known = units[terms][units[terms] > 0]
        units[terms] = np.median(known) if len(known) else 0
        sizes = np.nan_to_num(np.abs(answers[0]), posinf=0)
        sizes[terms] = sizes[terms].min()
        meanings["unit"] = np.where(units > 1e-7 * sizes, units, np.where(sizes > 0, sizes, 1))
        levels = answers[0, self._terms :] / meanings["unit"][self._terms :]
        self._is_reaching = not (levels >= -COMFORT / 10).all()
        if self._is_reaching:
            self._set_kinds(kernel.IGNORED, kernel.TERM)
        else:
            meanings["unit"][self._terms :] /= self._stiffness
        settings["margin"] = margin
        goal /= self._calls.pools  # the kernel takes their mean
        settings["enough"] = (
            COMFORT
            if self._is_reaching
            else np.nan_to_num(goal, nan=np.inf) / float(meanings["unit"][0])
        )

    def _set_kinds(self, terms: int, constraints: int) -> None:
        kinds = self.arrays.meanings["kind"]
        kinds[: self._terms], kinds[self._terms :] = terms, constraints
        self.arrays.settings["pools"] = self._calls.pools if terms else 1

    def _units(self) -> FloatArray:
        """The most that each answer moves for a neper on users' gains or streams' powers."""
        _, probes, answers, *_ = self.arrays
        probed, slopes = self._probed, np.zeros((answers.shape[1], probes.shape[1]))
        steps = probes[1 + np.arange(len(probed)), probed] - probes[0, probed]
        slopes[:, probed] = (answers[1:] - answers[0]).T * (probes[0, probed] / steps / 2)
        parts = self._split(np.nan_to_num(slopes, posinf=0, neginf=0), as_complex=False)
        signals = next(iter(parts.values()))
        streams = parts["feeds"].sum(axis=(1, 3)) if "feeds" in parts else signals.sum(axis=1)
        sums = (
            signals.reshape(*signals.shape[:2], -1).sum(axis=2),
            streams,
            parts["amplitude"][:, 0],
        )
        return np.max(
            [np.maximum(sign * one, 0).sum(axis=1) for one in sums for sign in (1, -1)], axis=0
        )
