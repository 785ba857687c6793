"""Algorithm 3: adds the candidate that a rule chooses until none is left."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.launcher import PerRow, Work
from gpugrasp.backends.rng import draws
from gpugrasp.context import Batch, Context
from gpugrasp.problems.protocol import Model, Partial


class Construction(ABC):
    """A randomised greedy scheme with one parameter, which may differ between trajectories."""

    name: ClassVar[str]
    _kernel: ClassVar[str]
    _parameter: ClassVar[str]  # the field that reactive GRASP varies
    _spread: ClassVar[tuple[float, ...]]  # and its values there, by default

    def _kernels(self, model: Model) -> tuple[str, ...]:
        """The algorithms whose kernels this strategy launches."""
        return (self._kernel,)

    @abstractmethod
    def _levels(self, model: Model) -> list[int]:
        """The values of the parameter to choose from, as the kernel takes them."""

    @abstractmethod
    def _build(self, context: Context, parameters: Ints) -> Batch:
        """One solution for each parameter, or fewer if time runs out."""


@dataclass(frozen=True)
class Turn:
    """What a rule knows of the step that it chooses for."""

    backend: Backend
    partial: Partial
    key: Array  # [batch]
    step: int
    parameter: Array  # [batch]
    randoms: Array  # [batch, 2 + samples]

    def slots(self) -> Array:
        """Every slot of every row, with 0 in place of those past the row's count."""
        slots = self.backend.arange(self.partial.width)[None, :]
        return self.backend.xp.where(slots < self.partial.count[:, None], slots, 0)

    def real(self) -> Array:
        return self.backend.arange(self.partial.width)[None, :] < self.partial.count[:, None]

    def score_all(self) -> Array:
        return self.backend.xp.where(self.real(), self.partial.greedy(self.slots()), BLOCKED)


def construct(
    context: Context,
    parameters: Ints,
    choose: Callable[[Turn], Array],
    kernel: str,
    *arguments: Any,
    samples: int = 0,
) -> Batch:
    """Builds by the rule `choose`, or by its twin `kernel`, which takes `arguments`."""
    backend, model, count = context.backend, context.model, len(parameters)
    key, parameter = context.keys(count), backend.put(parameters)
    if context.fused(kernel):
        x = backend.full((count, context.width), 0, model.dtype)
        scored = samples or model.elements
        step = 200 + scored * ((40 if samples else 8) + model.greedy_work) + model.move_work
        work = Work(4 * model.elements, step, model.additions, max(scored, model.move_work))
        per_row = (PerRow(key), PerRow(parameter), PerRow(x), context.width)
        x = x[: context.launch(kernel, count, work, *per_row, *arguments), :]
    else:
        partial = model.partial(count)
        for step, randoms in zip(context.steps(), draws(backend, key, 2 + samples), strict=False):
            active = partial.count > 0
            if not partial.width or context.finished(step, active):
                break
            partial.add(choose(Turn(backend, partial, key, step, parameter, randoms)), active)
        x = partial.solutions()
    return Batch(x, backend.full((x.shape[0],), BLOCKED))
