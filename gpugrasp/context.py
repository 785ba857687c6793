"""What every strategy is handed: the models, the clock, random streams and the round's effort."""

import copy
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Host, Ints
from gpugrasp.backends.catalog import kernel_names
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Arguments, Job, PerInstance, PerRow, Work
from gpugrasp.problems.protocol import Model


@dataclass(frozen=True)
class Batch:
    """Solutions on the device. Strategies return new batches, and change none in place."""

    x: Array  # [batch, width]
    cost: Array  # [batch]; BLOCKED where nothing has scored the solution yet

    def __len__(self) -> int:
        return int(self.x.shape[0])


class Context:
    """A batch holds the same number of rows for each instance, padded with zeros to one width.

    Several instances share a context only if they share their kernels. Array code therefore
    sees one, `model`, and the values from `each` are plain.
    """

    def __init__(self, models: Sequence[Model], clock: Clock, seed: int) -> None:
        self.models, self.clock, self.seed = list(models), clock, seed
        self.members: Ints = np.arange(len(models))  # which instances of the run these are
        self.model = max(models, key=lambda model: model.load_work)
        self.width = max(model.size for model in models)
        self.backend, self.xp = self.model.backend, self.model.backend.xp
        self.round, self.pace = 1, 1.0  # pace scales the effort, to fit a time limit
        self.elite: Callable[[int], Host] = lambda member: np.empty((0, self.width), np.int64)
        self.stage(0)
        for model in models:
            model.clock = clock

    def off_the_clock(self) -> "Context":
        """For work that must be finished however late it is."""
        part = copy.copy(self)
        part.clock = self.clock.unlimited()
        return part

    def rehearse(self) -> None:
        """Runs the array operations that join the kernels, which a GPU compiles on first use."""
        backend = self.backend
        if not backend.trajectories:
            return
        rows = 2 * len(self.models)
        with self.clock.compiling():
            x = backend.full((rows, self.width), 0, self.model.dtype)
            batch = Batch(backend.copy(x), backend.copy(backend.full((rows,), 0)))
            batch = self.take(self.better(batch, batch), np.arange(rows))
            backend.get(self.align(batch.x, x[:rows, :]))

    def only(self, keep: Host) -> "Context":
        """The context of the marked instances."""
        if keep.all():
            return self
        part = copy.copy(self)
        part.models, part.members = list(itertools.compress(self.models, keep)), self.members[keep]
        if (packed := vars(self).get("_arguments")) is not None:
            part._arguments = Arguments(packed.words[keep], packed.letters)
        return part

    def each(self, function: Callable[[Model], Any]) -> Any:
        """A kernel argument that depends on the instance."""
        if len(self.models) == 1:
            return function(self.models[0])
        return PerInstance([function(model) for model in self.models])

    def per_row(self, function: Callable[[Model], int], rows: int) -> Array:
        values = np.array([function(model) for model in self.models], np.int64)
        return self.backend.put(np.repeat(values, rows // len(values)))

    def effort(self, model: Model) -> float:
        """Multiplies the length of the searches that have no fixed one."""
        return max(1.0, self.pace * model.effort(self.round))

    def stage(self, *name: int) -> None:
        """Names the random streams that follow. A loop whose length depends on the data must be
        followed by a new stage, or an instance's numbers would depend on its company."""
        self._stage, self._stream = name, itertools.count()

    def aside(self) -> "Context":
        """A context with streams of its own, for such a loop."""
        part = copy.copy(self)
        part.stage(*self._stage, next(self._stream))
        return part

    def host_keys(self, rows: int) -> Ints:
        """Keys of a fresh random stream: a function of seed, round, stage and trajectory."""
        count = len(self.models)
        keys = rng.keys(rows // count, self.seed, self.round, *self._stage, next(self._stream))
        return keys if count == 1 else np.tile(keys, count)

    def keys(self, rows: int) -> Array:
        return self.backend.put(self.host_keys(rows))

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

    def fused(self, algorithm: str) -> bool:
        name = f"{algorithm}<{self.model.kernel}>"
        found = self.backend.kernels is not None and name in kernel_names()
        if not found and len(self.models) > 1:
            raise RuntimeError(f"instances were grouped, but there is no kernel {name}")
        return found

    @functools.cached_property
    def _arguments(self) -> Arguments:
        assert self.backend.kernels is not None
        fields = zip(*(model.arguments for model in self.models), strict=True)
        values = [PerInstance(field) if len(field) > 1 else field[0] for field in fields]
        return self.backend.kernels.pack(values, len(self.models))

    def launch(self, algorithm: str, rows: int, work: Work, *arguments: Any) -> int:
        """Runs a kernel whose first argument is the model. Returns the number of rows done."""
        kernels = self.backend.kernels
        assert kernels is not None
        name = f"{algorithm}<{self.model.kernel}>"
        packed = kernels.pack(arguments, self._arguments)
        return kernels.run(Job(name, packed, rows // len(self.models), work), self.clock)

    def launch_on(self, algorithm: str, batch: Batch, key: Array, work: Work, *rest: Any) -> Batch:
        """Runs a kernel that moves whole solutions, on a copy of them."""
        x, cost = self.backend.copy(batch.x), self.backend.copy(batch.cost)
        rows = (PerRow(key), PerRow(x), PerRow(cost), self.width)
        self.launch(algorithm, len(batch), work, *rows, *rest)
        return Batch(x, cost)

    def scan_work(self, steps: int | PerInstance) -> Work:
        """The work of a kernel that looks at every move, then applies one."""
        model = self.model
        step = model.moves * model.delta_work + model.move_work + 200
        return Work(model.load_work, step, largest(steps), model.moves)

    def align(self, x: Array, guides: Array) -> Array:
        """Of the solutions equivalent to each guide, the one nearest to x."""
        if not self.model.mirrored:
            return guides
        sizes = self.per_row(lambda model: model.size, x.shape[0])
        far = 2 * self.xp.count_nonzero(x != guides, axis=1) > sizes
        flips = far[:, None]
        if len(self.members) > 1 or self.models[0].size < self.width:
            flips = flips & (self.backend.arange(self.width)[None, :] < sizes[:, None])
        return guides ^ self.backend.cast(flips, "int8")

    def where(self, condition: Array, a: Batch, b: Batch) -> Batch:
        return Batch(
            self.backend.choose_rows(condition, a.x, b.x), self.xp.where(condition, a.cost, b.cost)
        )

    def better(self, a: Batch, b: Batch) -> Batch:
        """Row by row; `a` wins ties."""
        return self.where(a.cost <= b.cost, a, b)

    def take(self, batch: Batch, rows: Host) -> Batch:
        index = self.backend.put(rows)
        return Batch(self.backend.take(batch.x, index), self.backend.take(batch.cost, index))


def largest(value: int | PerInstance) -> int:
    return max(value.values) if isinstance(value, PerInstance) else value
