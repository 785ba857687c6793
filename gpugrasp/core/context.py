"""What every built-in strategy is handed: the models, the clock, random streams and the effort."""

import copy
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arguments import PerInstance, PerRow, pack, per_instance
from gpugrasp.backends.arrays import Array, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Batch:
    """Solutions on the device, with a row for each trajectory.

    Strategies return new batches, and change none in place.

    Parameters
    ----------
    x : array of shape [batch, size]
        The solutions, as the search holds them. `Toolbox.decode` gives their usual form.
    cost : array of shape [batch]
        Whole numbers, of which lower is better, whatever the problem's sense and scale. Any
        feasible solution costs less than any infeasible one.
    """

    x: Array
    cost: Array  # BLOCKED where nothing has scored the solution yet

    def __len__(self) -> int:
        return int(self.x.shape[0])


class Context:
    """A batch holds the same number of rows for each instance, padded with zeros to one width.

    Several instances share a context only if they share their kernels. Array code therefore
    sees one, `model`, and the values from `each` are plain.
    """

    def __init__(self, formulations: Sequence[Formulation], clock: Clock, seed: int) -> None:
        self.formulations = list(formulations)
        self.clock = clock
        self.seed = seed
        self.instances: Ints = np.arange(len(formulations))  # their places in the group
        self.formulation = max(formulations, key=lambda formulation: formulation.work.load)
        self.sizes: Ints = np.array([formulation.size for formulation in formulations])
        self.width = int(self.sizes.max())
        self.backend = self.formulation.backend
        self.xp = self.backend.xp
        self.round = 1
        self.turn: tuple[int, int] | None = None  # if approaches take turns: which, and its level
        self.pace = 1.0  # scales the effort, to fit a time limit
        self.evolving = False  # as `Tuning.widest` explains
        self.elite: Callable[[int], Host] = lambda instance: np.empty((0, self.width), np.int64)
        self.problems: Sequence[Problem] = ()  # of the whole group, if this is part of a run
        self._formulation_words: dict[bytes, Ints] = {}  # by the instances; all copies share it
        self.stage(0)
        for formulation in formulations:
            formulation.clock = clock

    def only(self, keep: Host) -> "Context":
        """The context of the marked instances."""
        if keep.all():
            return self
        part = copy.copy(self)
        part.formulations = list(itertools.compress(self.formulations, keep))
        part.instances = self.instances[keep]
        part.sizes = self.sizes[keep]
        if len(part.formulations) == 1:
            part.formulation = part.formulations[0]
        if (words := self._formulation_words.get(self.instances.tobytes())) is not None:
            part._formulation_words = {part.instances.tobytes(): words[keep]}
        else:
            part._formulation_words = {}
        return part

    def part(self, keep: Host) -> "Context":
        """As `only`, but always a copy."""
        return copy.copy(self.only(keep))

    def apart(self) -> Iterator["Context"]:
        """A context for each instance, with no padding and with the streams that it has alone."""
        stream = next(self._stream)
        for at in range(len(self.formulations)):
            part = copy.copy(self.only(np.arange(len(self.formulations)) == at))
            part.width = part.formulation.size
            part.stage(*self._stage, stream)
            yield part

    def off_the_clock(self) -> "Context":
        """For work that must be finished however late it is."""
        part = copy.copy(self)
        part.clock = self.clock.unlimited()
        return part

    def each(self, function: Callable[[Formulation], Any]) -> Any:
        """A kernel argument that depends on the instance."""
        if len(self.formulations) == 1:
            return function(self.formulations[0])
        return PerInstance([function(formulation) for formulation in self.formulations])

    def per_row(self, function: Callable[[Formulation], int], rows: int) -> Array:
        values = np.array([function(formulation) for formulation in self.formulations], np.int64)
        return self.backend.put(np.repeat(values, rows // len(values)))

    @property
    def level(self) -> int:
        """How many turns the present approach has had. With only one, that is the round."""
        return self.turn[1] if self.turn else self.round

    def effort(self, formulation: Formulation) -> float:
        """Multiplies the length of the searches that have no fixed one."""
        return max(1.0, self.pace * formulation.tuning.growth.effort(self.level))

    def widening(self, formulation: Formulation) -> float:
        """The part of the effort that widens the batch."""
        return min(self.effort(formulation), formulation.tuning.widest) if self.evolving else 1

    # Random numbers.

    def stage(self, *name: int) -> None:
        """Names the random streams that follow. A loop whose length depends on the data must be
        followed by a new stage, or an instance's numbers would depend on its company."""
        self._stage = name
        self._stream = itertools.count()

    def aside(self) -> "Context":
        """A context with streams of its own, for such a loop."""
        part = copy.copy(self)
        part.stage(*self._stage, next(self._stream))
        return part

    def host_keys(self, rows: int) -> Ints:
        """Keys of a fresh random stream: a function of seed, round, stage and trajectory."""
        count = len(self.formulations)
        stream = (self.round, *(self.turn or ()), *self._stage, next(self._stream))
        keys = rng.keys(rows // count, self.seed, *stream)
        return keys if count == 1 else np.tile(keys, count)

    def keys(self, rows: int) -> Array:
        return self.backend.put(self.host_keys(rows))

    # Array code.

    def steps(self, limit: int | None = None) -> Iterator[int]:
        """Counts the steps of array code, for as long as the clock allows."""
        for step in itertools.count() if limit is None else range(limit):
            if self.clock.expired():
                return
            yield step

    def finished(self, step: int, active: Array) -> bool:
        """Whether no row is active. Asking waits for the device, so it is not done each step."""
        return step % self.backend.check_every == 0 and not self.xp.any(active)

    def idle(self, active: Array) -> bool:
        """Whether a step may be skipped. Asked only where the answer costs nothing."""
        return self.backend.check_every == 1 and not self.xp.any(active)

    # Kernels.

    def fused(self, algorithm: str) -> bool:
        """Whether the algorithm has a kernel here. It is compiled now if need be."""
        found = load_kernels(self.formulation, [algorithm], self.clock)
        if not found and len(self.formulations) > 1:
            raise RuntimeError(f"instances were grouped, but {algorithm} has no kernel for them")
        return found

    def launch(self, algorithm: str, rows: int, work: Work, /, **arguments: Any) -> int:
        """Runs a kernel that changes none of its inputs. Returns the number of rows done."""
        while True:
            done = self._launch(algorithm, rows, work, arguments)
            if not self._must_repeat():
                return done

    def _must_repeat(self) -> bool:
        if self.formulation.fault is None:
            return False
        return sum(formulation.recover() for formulation in self.formulations) > 0

    def _launch(self, algorithm: str, rows: int, work: Work, arguments: dict[str, Any]) -> int:
        launcher = self.backend.kernels
        count = len(self.formulations)
        assert launcher is not None
        assert self.formulation.kernel is not None
        kernel = Kernel(algorithm, self.formulation.kernel)
        layout = launcher.layout(kernel)
        own = pack(kernel.name, layout.step, arguments, count, launcher.address)
        if not layout.formulation:  # a routine is given all that it reads
            return launcher.run(Job(kernel, own, rows // count, work), self.clock)
        key = self.instances.tobytes()
        if key not in self._formulation_words or self.formulation.fault is not None:
            members = per_instance([formulation.arguments for formulation in self.formulations])
            self._formulation_words[key] = pack(
                kernel.name, layout.formulation, members, count, launcher.address
            )
        words = np.concatenate([self._formulation_words[key], own], axis=1)
        return launcher.run(Job(kernel, words, rows // count, work), self.clock)

    def launch_on(
        self, algorithm: str, batch: Batch, key: Array, work: Work, /, **arguments: Any
    ) -> Batch:
        """Runs a kernel that moves whole solutions, on a copy of them."""
        while True:
            x = self.backend.copy(batch.x)
            cost = self.backend.copy(batch.cost)
            rows = {"keys": PerRow(key), "x": PerRow(x), "cost": PerRow(cost), "pitch": self.width}
            self._launch(algorithm, len(batch), work, rows | arguments)
            if not self._must_repeat():
                return Batch(x, cost)

    def scan_work(self, steps: int | PerInstance) -> Work:
        """The work of a kernel that looks at every move, then applies one."""
        formulation = self.formulation
        step = formulation.moves * formulation.work.delta + formulation.work.move + 200
        return Work(formulation.work.load, step, most_of(steps), scanning_threads(formulation))

    def neighbourhood_arguments(self) -> dict[str, Any]:
        """The struct Neighbourhoods."""
        return {
            "bounds": self.each(lambda formulation: formulation.neighbourhood_bounds),
            "neighbourhoods": self.each(lambda formulation: len(formulation.neighbourhoods)),
            "columns": self.each(lambda formulation: formulation.columns),
        }

    # Batches.

    def align(self, x: Array, guides: Array) -> Array:
        """Of the solutions equivalent to each guide, the one nearest to x."""
        return self.formulation.space._align(self.backend, x, guides, self.sizes)

    def where(self, condition: Array, a: Batch, b: Batch) -> Batch:
        x = self.backend.choose_rows(condition, a.x, b.x)
        return Batch(x, self.xp.where(condition, a.cost, b.cost))

    def better(self, a: Batch, b: Batch) -> Batch:
        """Row by row; `a` wins ties."""
        return self.where(a.cost <= b.cost, a, b)

    def take(self, batch: Batch, rows: Host) -> Batch:
        index = self.backend.put(rows)
        return Batch(self.backend.take(batch.x, index), self.backend.take(batch.cost, index))

    def rehearse(self) -> None:
        """Runs the array operations that join the kernels, which a GPU compiles on first use."""
        backend = self.backend
        if not backend.trajectories:
            return
        rows = 2 * len(self.formulations)
        with self.clock.compiling():
            x = backend.full((rows, self.width), 0, self.formulation.dtype)
            batch = Batch(backend.copy(x), backend.copy(backend.full((rows,), 0)))
            batch = Batch(batch.x[:rows, :], batch.cost[:rows])  # slicing is rehearsed too
            batch = self.take(self.better(batch, batch), np.arange(rows))
            backend.get(self.align(batch.x, x[:rows, :]))


def load_kernels(formulation: Formulation, algorithms: Iterable[str], clock: Clock) -> bool:
    """Whether all these algorithms run as kernels. Those that need compiling get it at once."""
    launcher, kernel = formulation.backend.kernels, formulation.kernel
    if launcher is None or kernel is None:
        return False
    wanted = sorted(algorithms)
    offered = [Kernel(name, kernel) for name in wanted if name in kernel.algorithms]
    return launcher.load(offered, clock) and len(offered) == len(wanted)


def scanning_threads(formulation: Formulation) -> int:
    """That a scan of all moves keeps busy. Several loads a thread repay a step's barriers."""
    return 1 + formulation.moves * formulation.work.delta // 4


def most_of(value: int | PerInstance) -> int:
    return max(value.values) if isinstance(value, PerInstance) else value
