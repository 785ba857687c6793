"""Algorithm 3: adds the candidate that a rule chooses until none is left."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.launcher import Work
from gpugrasp.backends.rng import draws
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch
from gpugrasp.core.states import Partial


@dataclass(frozen=True)
class Choice:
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


def build_by_rule(
    context: Context,
    parameters: Ints,
    choose: Callable[[Choice], Array],
    kernel: str,
    arguments: Mapping[str, Any],
    samples: int = 0,
) -> Batch:
    """Builds by the rule `choose`, or by its twin `kernel`, which takes `arguments`."""
    backend = context.backend
    formulation = context.formulation
    count = len(parameters)
    key = context.keys(count)
    parameter = backend.put(parameters)
    if has_kernel(context, kernel):
        x = backend.full((count, context.width), 0, formulation.space.dtype)
        scored = samples or formulation.space.elements
        step = (
            200
            + scored * ((40 if samples else 8) + formulation.work.greedy)
            + formulation.work.move
        )
        work = Work(
            4 * formulation.space.elements,
            step,
            formulation.additions,
            max(scored, formulation.work.move),
        )
        rows = {"keys": PerRow(key), "parameters": PerRow(parameter), "x": PerRow(x)}
        done = launch(context, kernel, count, work, pitch=context.width, **rows, **arguments)
        x = x[:done, :]
    else:
        partial = formulation.partial(count, context.run_clock)
        for step, randoms in zip(context.steps(), draws(backend, key, 2 + samples), strict=False):
            active = partial.count > 0
            if not partial.width or context.finished(step, active):
                break
            partial.add(choose(Choice(backend, partial, key, step, parameter, randoms)), active)
        x = partial.solutions()
    return Batch(x, backend.full((x.shape[0],), BLOCKED))
