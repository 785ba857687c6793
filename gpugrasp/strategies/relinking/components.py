"""Relinking by connected components, for costs that are sums over pairs of bits.

The variables on which a solution and its guide differ fall into components that do not interact,
so each is taken from the guide if that alone lowers the cost. This is partition crossover (Tinós,
Whitley and Chicano, 2015), and is not in the chapter. The result is no worse than either parent.
"""

from dataclasses import dataclass

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import Array, Backend
from gpugrasp.backends.launcher import Work
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.context import Batch, Context, better_rows
from gpugrasp.core.formulation import PairwiseFormulation
from gpugrasp.core.launching import has_kernel, launch_on
from gpugrasp.spaces.bits import CutSpace
from gpugrasp.strategies.steps import BuiltInRelinking, RelinkingStep

_PART_ENTRIES = 1 << 22  # This bounds the temporary arrays of the array code.
_FAR_DIVISOR = constant("strategies/relinking/components.h", "kFarDivisor")


@dataclass(frozen=True)
class Components(BuiltInRelinking):
    """Takes from the guide each part of the difference that lowers the cost.

    It is for max-cut and QUBO. The variables on which two solutions differ fall into connected
    components that do not interact, so this finds the best of all their combinations in linear
    time. For a cut, a far guide's complement is tried too.
    """

    name = "components"


class ComponentsStep(RelinkingStep[Components]):
    algorithms = ("Components",)
    needs = PairwiseFormulation, "it needs the interaction graph of a max-cut or QUBO instance"

    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        return _combine(context, batch, guides, try_complement=True)

    def merge(self, context: Context, relinked: Batch, refined: Batch) -> Batch:
        """Keeps the better of each region, since a search improves some and worsens others."""
        if context.clock.expired():
            return better_rows(context, refined, relinked)
        return _combine(context, refined, relinked, try_complement=False)


def _combine(context: Context, batch: Batch, guides: Batch, try_complement: bool) -> Batch:
    formulation, xp = context.formulation, context.xp
    assert isinstance(formulation, PairwiseFormulation)
    mirrored = isinstance(formulation.space, CutSpace)
    passes = 2 if try_complement and mirrored else 1
    key = context.keys(len(batch))
    if has_kernel(context, "Components"):
        work = Work(formulation.size, 4 * formulation.work.load, passes, formulation.size)
        arguments = {"guides": PerRow(guides.x), "mirrored": int(mirrored), "passes": passes}
        return launch_on(context, "Components", batch, key, work, **arguments)

    aligned = formulation.space.align(context.backend, batch.x, guides.x, context.sizes)
    x = context.backend.copy(batch.x)
    cost = context.backend.copy(batch.cost)
    size = max(1, _PART_ENTRIES // formulation.work.load)
    for part in context.steps(-(-len(batch) // size)):
        rows = slice(part * size, min((part + 1) * size, len(batch)))
        far = (
            _FAR_DIVISOR * xp.count_nonzero(x[rows, :] != aligned[rows, :], axis=1)
            > formulation.size
        )
        for complement in range(passes):
            guide = aligned[rows, :]
            if complement:
                guide = context.backend.choose_rows(far, guide ^ 1, x[rows, :])
            flips, change = _flips(formulation, x[rows, :], guide)
            x[rows, :] = x[rows, :] ^ flips
            cost[rows] = cost[rows] + xp.sum(change, axis=1) // 2
    return Batch(x, cost)


def _flips(formulation: PairwiseFormulation, x: Array, guide: Array) -> tuple[Array, Array]:
    """Marks the variables of the improving components, and gives twice their changes in cost."""
    backend, xp = formulation.backend, formulation.backend.xp
    share, a, b = formulation.interactions(x, guide)
    differs = x != guide
    row, edge = xp.nonzero(xp.take(differs, a, axis=1) & xp.take(differs, b, axis=1))
    count = x.shape[0] * formulation.size
    first = row * formulation.size
    root = _roots(backend, count, first + backend.take(a, edge), first + backend.take(b, edge))
    totals = backend.sum_by(root, xp.reshape(share, (-1,)), count)
    flips = backend.cast(xp.reshape(backend.take(totals, root) < 0, x.shape), "int8")
    return flips, share * flips


def _roots(backend: Backend, count: int, a: Array, b: Array) -> Array:
    """Returns the lowest vertex of each vertex's component, by hooking and pointer jumping."""
    xp = backend.xp
    parent = backend.arange(count)
    while a.shape[0]:
        forest = parent[None, :]
        backend.assign(forest, xp.maximum(a, b)[None, :], xp.minimum(a, b)[None, :])
        parent = forest[0, :]
        while xp.any((above := backend.take(parent, parent)) != parent):
            parent = above
        a = backend.take(parent, a)
        b = backend.take(parent, b)
        a, b = a[a != b], b[a != b]
    return parent
