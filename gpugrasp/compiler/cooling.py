"""Temperature control for routines that anneal, in the kernel language.

A move is accepted if its delta is at most the temperature times `Random.exponential()`, which is
the Metropolis rule.
"""

from gpugrasp.compiler.language import Component, given

_FEEDBACK = 0.05  # One accepted uphill move lowers an adaptive temperature by this share.
_FIRST_SHARE = 1 / 8  # An adaptive temperature starts at this share of the first rejected delta.


class CoolingSchedule(Component):
    """Geometric cooling, with straight lines between halvings so that all back ends round alike."""

    steps: int = given()
    halvings: int = given()

    def factor(self, t: int) -> float:
        """Returns 1 at step 0, and 2 ** -halvings after the last step."""
        done = self.halvings * t / self.steps
        return (1 - (done - int(done)) / 2) / (1 << int(done))


class AdaptiveTemperature(Component):
    """A temperature that follows a target rate of accepted uphill moves, and so needs no scale.

    The fall at an acceptance and the rise at a rejection balance where acceptances are
    `target_rate` times as frequent as rejections.
    """

    value: float = 0.0

    def note_acceptance(self) -> None:
        self.value *= 1 - _FEEDBACK

    def note_rejection(self, delta: int, target_rate: float) -> None:
        self.value = self.value * (1 + _FEEDBACK * target_rate) or delta * _FIRST_SHARE
