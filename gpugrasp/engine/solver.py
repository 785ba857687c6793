"""GRASP with path-relinking: Algorithm 6 of the chapter, for a whole batch at once."""

from collections.abc import Callable, Iterator

from gpugrasp.backends.arrays import Host
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.pairing import Pairs, elite_pairs, pairs_with_guides


def grasp(group: InstanceGroup) -> Iterator[None]:
    """Does round after round, and pauses after each so that the caller can apply its stop rules."""
    while True:
        for context in group.round():  # once for each approach whose turn it is
            batch = group.construct()  # Algorithm 3
            if not context.clock.expired():
                batch = group.repair(context, batch)  # Algorithm 2
                batch = group.plan.local_search.improve(context, batch)  # Algorithm 1
            cost = group.remember_searched(batch)  # in the elite pool, if good and different enough

            for pairs in pairs_with_guides(group, batch, cost):
                relink(group, pairs)

        post_optimize(group, group.due_periodically)
        group.rest()
        post_optimize(group, group.due_at_the_end)
        yield


def relink(group: InstanceGroup, pairs: Pairs) -> None:
    """Algorithm 5: the best point between each pair, and then local search from there."""
    context, plan = pairs.context, group.plan
    found = plan.relinking.relink(context, pairs.starts, pairs.guides)
    if not context.clock.expired():
        refined = plan.local_search.refine(context, group.repair(context, found))
        found = plan.relinking.merge(context, found, refined)
    pairs.finish(found, group.remember(context, found, pairs.phase, pairs.real))


def post_optimize(group: InstanceGroup, due: Callable[[], Host]) -> None:
    """Relinks all pairs of elite solutions, generation after generation, while that pays."""
    for _ in group.with_leaders():
        for pairs in elite_pairs(group, due()):
            relink(group, pairs)
