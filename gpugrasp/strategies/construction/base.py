"""Greedy randomised construction (Feo and Resende, 1989), which is Algorithm 3 of the chapter.

Each step adds the candidate that a rule chooses, until no candidate is left. The schemes of section
3 differ only in that rule. A rule must return a slot below its row's count of candidates. If time
runs out, the formulation completes the solutions in some quick way. They are returned unscored.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.launcher import Work
from gpugrasp.backends.rng import draws
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch
from gpugrasp.core.states import Partial


class Choice(NamedTuple):
    """What a rule knows when it chooses a candidate in each row."""

    backend: Backend
    partial: Partial
    key: Array  # [batch]
    step: int
    parameter: Array  # [batch]: This is each trajectory's alpha, sample size or the like.
    randoms: Array  # [batch, 2 + samples]

    def occupied(self) -> Array:
        """Marks the slots that hold a candidate, as [batch, width]."""
        return self.backend.arange(self.partial.width)[None, :] < self.partial.count[:, None]

    def slots(self) -> Array:
        return self.backend.xp.where(self.occupied(), self.backend.arange(self.partial.width), 0)

    def values(self) -> Array:
        """Returns the greedy value of each slot, which is BLOCKED if it holds no candidate."""
        return self.backend.xp.where(self.occupied(), self.partial.greedy(self.slots()), BLOCKED)


def build_by_rule(
    context: Context,
    parameters: Ints,
    choose: Callable[[Choice], Array],
    kernel: str,
    arguments: Mapping[str, Any],
    samples: int = 0,
) -> Batch:
    """Builds by the rule `choose`, or by its twin `kernel`, which takes `arguments`.

    A rule that evaluates only a sample of the candidates gives its largest size as `samples`.
    """
    backend = context.backend
    formulation = context.formulation
    count = len(parameters)
    key = context.keys(count)
    parameter = backend.put(parameters)
    if has_kernel(context, kernel):
        x = backend.full((count, context.width), 0, formulation.space.dtype)
        scored = samples or formulation.space.elements
        # These are rough counts of elements. Drawing a sample costs more than scanning a slot.
        move = formulation.work.move
        step = 200 + scored * ((40 if samples else 8) + formulation.work.greedy) + move
        work = Work(4 * formulation.space.elements, step, formulation.additions, max(scored, move))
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
