"""Sizes the rounds of a run that only a time limit will end."""

from gpugrasp.core.context import Context
from gpugrasp.engine.plan import Plan

_NEXT = 0.75  # of its planned length, which the next round must have room for
_FILLED = 0.85  # of the time that is left, by the last long round


class Pacer:
    """Makes the last long round end just before the time limit, as one cut short is wasted."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.seconds_per_effort = 0.0
        self._relinks = 0  # in the last round

    def pace(self, context: Context) -> float:
        """The factor on this round's effort."""
        relinks = self._relinks
        most_before, most_now = (self._plan.most_batch_relinks(context.level - k) for k in (1, 0))
        if relinks >= most_before:  # it was held back, so expect several times as many
            relinks = min(most_now, 4 * relinks + 4)
        planned = self.seconds_per_effort * self._load(context, relinks)
        left = context.clock.limit - context.clock.elapsed()
        fits = _FILLED * left / max(planned, 1e-9)
        # It is stretched unless that leaves the next round too little time to be much longer.
        effort = context.tuning(context.formulation).effort
        ratio = effort.at(context.level + 1) / effort.at(context.level)
        return 1.0 if fits > max(2, _NEXT * ratio) else fits

    def note(self, context: Context, relinks: int, seconds: float) -> None:
        self._relinks = relinks
        self.seconds_per_effort = seconds / self._load(context, relinks)

    def _load(self, context: Context, relinks: int) -> float:
        """The effort of a round's searches together."""
        share = self._plan.local_search.refining_share * self._plan.relinks
        return context.effort(context.formulation) * (1 + max(relinks, 0) * share)
