"""What every step of a round is given: the instances, the clock, the effort and random numbers."""

import copy
import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import PerInstance
from gpugrasp.backends.arrays import Array, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import RandomStreams
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.core.tuning import Tuning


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
    cost: Array  # It is BLOCKED where nothing has scored the solution yet.

    def __len__(self) -> int:
        return int(self.x.shape[0])


@dataclass
class Experience:
    """What the strategies of one run have learnt about one instance.

    A checkpoint stores the first two fields. The tables can be made again from the delta scale.
    """

    # These are the mean delta at a local optimum, and the size of a small one.
    delta_scale: tuple[float, float] | None = None
    # These are adaptive annealing's first and last temperature, and its weight of violations.
    temperatures: list[float] | None = None
    # These are the threshold tables of sweeps, by the settings that they were made for.
    thresholds: dict[Hashable, Array] = field(default_factory=dict)


class Context:
    """The instances that share a batch, and the point that their run has reached.

    A batch holds the same number of rows for each instance, padded with zeros to one width.
    Several instances share a context only if all their steps run as kernels. So array code sees a
    single instance, `formulation`, and for it `each` gives plain values.

    Attributes
    ----------
    formulation
        The largest of the formulations, which stands for all of them where launches are sized.
    instances
        The place of each formulation in the run's group.
    run_clock
        The run's clock, even in a context from `off_the_clock`.
    approach
        The index in `Formulation.tunings` of the approach whose turn it is.
    turn
        How many turns that approach has had, with this one. It is 0 unless approaches take turns.
    pace
        A factor on the effort, which fits the round to a time limit.
    evolving
        Whether the batch evolves, as `Tuning.widest` explains.
    elite
        Gives the rows of an instance's elite pool, by the instance's place in the group.
    problems, experiences
        Those of the whole group, by the same places. The run owns them, and all copies share them.
    packed
        The formulations' kernel arguments as words, by the bytes of `instances`.
    """

    def __init__(self, formulations: Sequence[Formulation], clock: Clock, seed: int) -> None:
        self.formulations = list(formulations)
        self.formulation = max(formulations, key=lambda formulation: formulation.work.load)
        self.instances: Ints = np.arange(len(formulations))
        self.sizes: Ints = np.array([formulation.size for formulation in formulations])
        self.width = int(self.sizes.max())
        self.backend = self.formulation.backend
        self.xp = self.backend.xp
        self.clock = clock
        self.run_clock = clock
        self.streams = RandomStreams(seed, 0)
        self.round = 1
        self.approach = 0
        self.turn = 0
        self.pace = 1.0
        self.evolving = False
        self.elite: Callable[[int], Host] = lambda instance: np.empty((0, self.width), np.int64)
        self.problems: Sequence[Problem] = ()
        self.experiences: defaultdict[int, Experience] = defaultdict(Experience)
        self.packed: dict[bytes, Ints] = {}

    # These methods derive other contexts.

    def select(self, keep: Host) -> "Context":
        """Returns the context of the marked instances, which is this one if all are marked."""
        if keep.all():
            return self
        part = copy.copy(self)
        part.formulations = list(itertools.compress(self.formulations, keep))
        part.instances = self.instances[keep]
        part.sizes = self.sizes[keep]
        if len(part.formulations) == 1:
            part.formulation = part.formulations[0]
        words = self.packed.get(self.instances.tobytes())
        part.packed = {} if words is None else {part.instances.tobytes(): words[keep]}
        return part

    def select_copy(self, keep: Host) -> "Context":
        return copy.copy(self.select(keep))

    def per_instance(self) -> Iterator["Context"]:
        """Gives each instance a context with no padding, and the streams that it has alone."""
        stage = self.streams.fork().stage
        for at in range(len(self.formulations)):
            part = self.select_copy(np.arange(len(self.formulations)) == at)
            part.width = part.formulation.size
            part.stage(*stage)
            yield part

    def off_the_clock(self) -> "Context":
        """Returns a context for work that must be finished, however late it is."""
        part = copy.copy(self)
        part.clock = self.clock.unlimited()
        return part

    def with_own_random_stream(self) -> "Context":
        """Returns a context for a loop whose length depends on the data."""
        part = copy.copy(self)
        part.streams = self.streams.fork()
        return part

    # These methods give what differs from one instance to the next.

    def each(self, function: Callable[[Formulation], Any]) -> Any:
        """Returns a kernel argument that has the function's value for each instance."""
        if len(self.formulations) == 1:
            return function(self.formulations[0])
        return PerInstance([function(formulation) for formulation in self.formulations])

    def with_experience(self) -> list[tuple[Formulation, Experience]]:
        experiences = (self.experiences[instance] for instance in self.instances.tolist())
        return list(zip(self.formulations, experiences, strict=True))

    def tuning(self, formulation: Formulation) -> Tuning:
        return formulation.tunings[self.approach]

    @property
    def level(self) -> int:
        """The number of turns that the approach has had. With one approach, that is the round."""
        return self.turn or self.round

    def effort(self, formulation: Formulation) -> float:
        """Returns the factor on the length of the searches that have no fixed length."""
        return max(1.0, self.pace * formulation.tunings[self.approach].effort.at(self.level))

    def widening(self, formulation: Formulation) -> float:
        """Returns the part of that factor which widens the batch, and not the searches."""
        return (
            min(self.effort(formulation), self.tuning(formulation).widest) if self.evolving else 1
        )

    # These methods give random numbers.

    def stage(self, *name: int) -> None:
        """Begins a new stage of the round, whose random streams have this name."""
        self.streams = RandomStreams(self.streams.seed, *name)

    def host_keys(self, rows: int) -> Ints:
        """Returns a key of a new random stream for each row. All instances get the same keys."""
        count = len(self.formulations)
        turn = (self.approach, self.turn) if self.turn else ()
        keys = self.streams.next_keys(rows // count, self.round, *turn)
        return keys if count == 1 else np.tile(keys, count)

    def keys(self, rows: int) -> Array:
        return self.backend.put(self.host_keys(rows))

    # These methods drive the loops of array code.

    def steps(self, limit: int | None = None) -> Iterator[int]:
        """Counts from 0, for as long as the limit and the clock allow."""
        for step in itertools.count() if limit is None else range(limit):
            if self.clock.expired():
                return
            yield step

    def finished(self, step: int, active: Array) -> bool:
        """Tells whether no row is active. That waits for the device, so some steps do not ask."""
        return step % self.backend.check_every == 0 and not self.xp.any(active)


def rows_where(context: Context, condition: Array, a: Batch, b: Batch) -> Batch:
    """Takes the rows of `a` where the condition holds, and those of `b` elsewhere."""
    x = context.backend.choose_rows(condition, a.x, b.x)
    return Batch(x, context.xp.where(condition, a.cost, b.cost))


def better_rows(context: Context, a: Batch, b: Batch) -> Batch:
    """Takes the cheaper solution of each row. `a` wins ties."""
    return rows_where(context, a.cost <= b.cost, a, b)


def take_rows(context: Context, batch: Batch, rows: Host) -> Batch:
    index = context.backend.put(rows)
    return Batch(context.backend.take(batch.x, index), context.backend.take(batch.cost, index))


def take_within(context: Context, batch: Batch, rows: Host) -> Batch:
    """Takes rows that are numbered within each instance, as [instances, k] or as [k] for all."""
    firsts = np.arange(0, len(batch), len(batch) // len(context.formulations))
    return take_rows(context, batch, (firsts[:, None] + rows).ravel())
