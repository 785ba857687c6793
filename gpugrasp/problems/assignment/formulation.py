"""Jobs to agents within capacities, as in kernels/problems/assignment/formulation.h."""

import copy

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import SPECULATING, CostScale, Formulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.revision import RevisableFormulation, Standing
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.problems.assignment import states, tuning
from gpugrasp.problems.assignment.tables import Tables
from gpugrasp.problems.assignment.weighted import MOST_PARTNERS, AssignmentWeighted
from gpugrasp.spaces.assignment import AssignmentSpace


class AssignmentFormulation(RevisableFormulation):
    """A job's row of moves: to each agent, and then a swap with each later job."""

    def __init__(self, tables: Tables, unit: float) -> None:
        m, n = tables.agents, tables.size
        neighbourhoods = [Neighbourhood("shift", 0, m), Neighbourhood("swap", m, n)]
        moves = MoveTable(tables.backend, neighbourhoods, attributes=n * m, rows=n)
        super().__init__(tables.backend, AssignmentSpace(n, m), moves)
        self.tables = tables
        self.kernel = tables.kernel
        self.arguments = tables.arguments
        self.scale = CostScale(unit, factor=tables.factor)
        self.lower_bound = tables.lower_bound
        self.infeasible_from = tables.penalty.infeasible_from
        move_work = 100 + 2 * tables.terms * m * n
        self.work = Workload(
            load=n * move_work // 2,
            move=move_work,
            greedy=8,
            delta=8,
            weighted=8 * (200 + 16 * min(n, MOST_PARTNERS) // m),
            weighted_threads=SPECULATING,
        )
        self.tunings = (tuning.tuning(n, tables.offers, quadratic=tables.terms > 0),)

    def revised(self, standing: Standing) -> Formulation:
        """Until a solution is feasible, a stalled search anneals the excess itself.

        Weights alone cannot pack capacities that leave no room: they all rise to their limit, and
        beside that the usual temperature is nothing.
        """
        tables, rounds = copy.copy(self.tables), standing.stalled
        heat = tables.usual_heat
        if rounds and not any(map(tables.fits, standing.solutions())):
            unit = tables.most_weight * tables.mean_amount / 2.0 ** (rounds % tuning.PACKING_LEVELS)
            heat = tuple(int(min(share * unit, 2**48)) for share in tuning.PACKING_HEAT)
        if heat == (tables.hot, tables.cold):
            return self
        tables.hot, tables.cold = heat
        return AssignmentFormulation(tables, self.scale.unit)

    def partial(self, count: int, clock: Clock) -> Partial:
        return states.AssignmentPartial(self.tables, count)

    def state(self, x: Array, clock: Clock) -> State:
        return states.AssignmentState(self.tables, x)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return AssignmentWeighted(self.tables, x)
