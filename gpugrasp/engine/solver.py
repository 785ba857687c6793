"""GRASP with path-relinking, which is Algorithm 6 of the chapter, for a whole batch at once.

"The chapter" is M. G. C. Resende and R. M. A. Silva, "GRASP: Greedy Randomized Adaptive Search
Procedures" (2009). GRASP is due to Feo and Resende (1989), and Laguna and Martí (1999) first
combined it with path-relinking. The names x, y and P below are the chapter's.

A round is one iteration of Algorithm 6 in each row of the batch. It differs in three ways:

- The local optima x are candidates for the elite pool P too, as the text of section 4 describes.
- Before x is relinked with members of P, it may be relinked with other rows of its own batch.
- Post-optimisation may also run periodically, and a run may give turns to several approaches.

Every step returns valid solutions when the clock expires, so a run can stop at any point.
"""

from collections.abc import Callable, Iterator

from gpugrasp.backends.arrays import Host
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.pairing import Pairs, elite_pairs, pairs_with_guides


def grasp(group: InstanceGroup) -> Iterator[None]:
    """Runs Algorithm 6, and pauses after each round so that the caller can apply its stop rules."""
    while True:
        for context in group.next_round():  # Each approach whose turn it is does one iteration.
            x = group.construct()  # This is Algorithm 3, or another scheme of section 3.
            if not context.clock.expired():
                x = group.repair(context, x)  # Algorithm 2 repairs x if it is not feasible.
                x = group.plan.local_search.improve(context, x)  # This is Algorithm 1.
            cost = group.update_after_search(x)  # This updates P and the incumbent.
            for pairs in pairs_with_guides(group, x, cost):  # Each row of x gets a guide y.
                path_relinking(group, pairs)

        post_optimize(group, group.due_periodically)
        group.offer_checkpoint()  # A checkpoint may be taken here.
        post_optimize(group, group.due_at_the_end)
        yield


def path_relinking(group: InstanceGroup, pairs: Pairs) -> None:
    """Runs Algorithm 5 and a local search on each pair, and updates P with the solutions x_p."""
    context, plan = pairs.context, group.plan
    x_p = plan.relinking.relink(context, pairs.x, pairs.y)
    if not context.clock.expired():
        refined = plan.local_search.refine(context, group.repair(context, x_p))
        x_p = plan.relinking.merge(context, x_p, refined)
    pairs.outcome = x_p, group.update_elite(context, x_p, pairs.phase, pairs.counted)


def post_optimize(group: InstanceGroup, due: Callable[[], Host]) -> None:
    """Relinks all pairs of P, for as long as that improves its best member (section 4)."""
    for _ in group.with_leaders():
        for pairs in elite_pairs(group, due()):
            path_relinking(group, pairs)
