"""Sizes the rounds of a run that only a time limit will end."""

from gpugrasp.core.context import Context
from gpugrasp.engine.plan import Plan

_FILLED = 0.85  # The last long round is planned to fill this share of the time that is left.
# A round is the last long one unless the time that is left holds this many rounds of its length,
# and also this share of the next round, which is longer.
_LEAST_ROUNDS = 2
_NEXT_SHARE = 0.75
_RELINK_GROWTH = 4  # A round that reached its limit of relinkings expects this many times more.


class Pacer:
    """Makes the last long round end just before the time limit, as one cut short is wasted.

    Its `pace` is a factor on the round's effort.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.seconds_per_effort = 0.0
        self._relinks = 0  # The last round did this many.

    def pace(self, context: Context) -> float:
        relinks = self._relinks
        most_before, most_now = (self._plan.most_batch_relinks(context.level - k) for k in (1, 0))
        if relinks >= most_before:
            relinks = min(most_now, _RELINK_GROWTH * (relinks + 1))
        planned = self.seconds_per_effort * self._total_effort(context, relinks)
        left = context.clock.limit - context.clock.elapsed()
        fits = _FILLED * left / max(planned, 1e-9)
        effort = context.tuning(context.formulation).effort
        ratio = effort.at(context.level + 1) / effort.at(context.level)
        return 1.0 if fits > max(_LEAST_ROUNDS, _NEXT_SHARE * ratio) else fits

    def record(self, context: Context, relinks: int, seconds: float) -> None:
        self._relinks = relinks
        self.seconds_per_effort = seconds / self._total_effort(context, relinks)

    def _total_effort(self, context: Context, relinks: int) -> float:
        share = self._plan.local_search.refining_share * self._plan.relinks
        return context.effort(context.formulation) * (1 + max(relinks, 0) * share)
