"""The formulation of GAP and GQAP. Its twin is kernels/problems/assignment/formulation.h."""

import copy

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import SPECULATING, Formulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.revision import RevisableFormulation, Standing
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.problems.assignment import states, tuning
from gpugrasp.problems.assignment.tables import Tables
from gpugrasp.problems.assignment.weighted import PARTNER_WORDS, AssignmentWeighted
from gpugrasp.spaces.assignment import AssignmentSpace


class AssignmentFormulation(RevisableFormulation):
    """Each job has a row of moves: a shift to each agent, and then a swap with each later job."""

    def __init__(self, tables: Tables) -> None:
        m, n = tables.agents, tables.jobs
        neighbourhoods = [Neighbourhood("shift", 0, m), Neighbourhood("swap", m, n)]
        moves = MoveTable(tables.backend, neighbourhoods, attributes=n * m, rows=n)
        super().__init__(tables.backend, AssignmentSpace(n, m), moves)
        self.tables = tables
        self.kernel = tables.kernel
        self.arguments = tables.arguments
        self.scale = tables.scale
        self.lower_bound = tables.lower_bound
        self.infeasible_from = tables.penalty.infeasible_from
        move_work = 100 + 2 * tables.terms * m * n
        self.work = Workload(
            load=n * move_work // 2,
            move=move_work,
            greedy=8,
            delta=8,
            weighted=8 * (200 + 16 * min(n, 64 * PARTNER_WORDS) // m),
            weighted_threads=SPECULATING,
        )
        self.tunings = (tuning.tuning(n, tables.offers, quadratic=tables.terms > 0),)

    def revised(self, standing: Standing) -> Formulation:
        """Until a solution is feasible, a stalled search anneals the excess itself.

        Weights alone cannot pack capacities that have no slack. They all rise to their limit,
        beside which the usual temperatures are negligible.
        """
        temperatures = self.tables.usual_temperatures
        # If any solution is feasible, then so is the incumbent, which comes first.
        if standing.stalled and not self.tables.is_feasible(standing.solutions()[0]):
            halvings = standing.stalled % tuning.PACKING_LEVELS
            unit = self.tables.weight_limit * self.tables.mean_amount / 2.0**halvings
            temperatures = [int(min(share * unit, 2**48)) for share in tuning.PACKING_TEMPERATURES]
        if temperatures == [self.tables.hot, self.tables.cold]:
            return self
        tables = copy.copy(self.tables)
        tables.hot, tables.cold = temperatures
        return AssignmentFormulation(tables)

    def partial(self, count: int, clock: Clock) -> Partial:
        return states.AssignmentPartial(self.tables, count)

    def state(self, x: Array, clock: Clock) -> State:
        return states.AssignmentState(self.tables, x)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return AssignmentWeighted(self.tables, x)
