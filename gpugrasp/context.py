"""What every strategy is handed: the model, the clock, random streams and the round's effort."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Host, Ints
from gpugrasp.backends.catalog import kernel_names
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, PerRow, Work
from gpugrasp.problems.protocol import Model


@dataclass(frozen=True)
class Batch:
    """Solutions on the device. Strategies return new batches, and change none in place."""

    x: Array  # [batch, size]
    cost: Array  # [batch]; BLOCKED where nothing has scored the solution yet

    def __len__(self) -> int:
        return int(self.x.shape[0])


class Context:
    def __init__(self, model: Model, clock: Clock, seed: int) -> None:
        self.model, self.clock, self.seed = model, clock, seed
        self.backend, self.xp = model.backend, model.backend.xp
        self.elite: Host = np.empty((0, model.size), model.dtype)  # the pool's solutions
        self.memo: dict[Any, Any] = {}  # what strategies work out once a run
        self.begin_round(1, 1.0)

    def begin_round(self, number: int, effort: float) -> None:
        """`effort` multiplies the length of the searches that have no fixed one."""
        self.round, self.effort = number, effort
        self._stream = itertools.count()

    def host_keys(self, count: int) -> Ints:
        """Keys of a fresh random stream: a function of seed, round, step and trajectory."""
        return rng.keys(count, self.seed, self.round, next(self._stream))

    def keys(self, count: int) -> Array:
        return self.backend.put(self.host_keys(count))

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
        return self.backend.kernels is not None and name in kernel_names()

    def launch(self, algorithm: str, rows: int, work: Work, *arguments: Any) -> int:
        """Runs a kernel whose first argument is the model. Returns the number of rows done."""
        assert self.backend.kernels is not None
        name = f"{algorithm}<{self.model.kernel}>"
        job = Job(name, (*self.model.arguments, *arguments), rows, work)
        return self.backend.kernels.run(job, self.clock)

    def launch_on(self, algorithm: str, batch: Batch, key: Array, work: Work, *rest: Any) -> Batch:
        """Runs a kernel that moves whole solutions, on a copy of them."""
        x, cost = self.backend.copy(batch.x), self.backend.copy(batch.cost)
        self.launch(algorithm, len(batch), work, PerRow(key), PerRow(x), PerRow(cost), *rest)
        return Batch(x, cost)

    def scan_work(self, steps: int) -> Work:
        """The work of a kernel that looks at every move, then applies one."""
        model = self.model
        return Work(model.load_work, model.moves + model.move_work + 200, steps, model.moves)

    def where(self, condition: Array, a: Batch, b: Batch) -> Batch:
        where = self.xp.where
        return Batch(where(condition[:, None], a.x, b.x), where(condition, a.cost, b.cost))

    def better(self, a: Batch, b: Batch) -> Batch:
        """Row by row; `a` wins ties."""
        return self.where(a.cost <= b.cost, a, b)

    def take(self, batch: Batch, rows: Host) -> Batch:
        index = self.backend.put(rows)
        return Batch(self.backend.take(batch.x, index), self.backend.take(batch.cost, index))
