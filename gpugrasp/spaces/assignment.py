"""An agent for each job."""

from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arrays import Ints
from gpugrasp.data.labels import Labels, in_label_order, is_keyed, label_positions
from gpugrasp.spaces.base import Space, checked_indices


@dataclass(frozen=True)
class Assignment(Space):
    """An agent for each job.

    Parameters
    ----------
    n
        The number of jobs.
    agents
        The number of agents.
    """

    agents: int

    @property
    def _values(self) -> int:
        return self.agents

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if is_keyed(solution, labels):
            solution = label_positions(
                in_label_order(solution, labels), targets or range(self.agents)
            )
        return checked_indices(solution, self.n, self.agents, distinct=False)
