"""The space of solutions that give an agent to each job."""

from dataclasses import dataclass

from gpugrasp.spaces.base import Space


@dataclass(frozen=True)
class AssignmentSpace(Space):
    agents: int

    @property
    def values(self) -> int:
        return self.agents
