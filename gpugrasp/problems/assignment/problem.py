"""The two capacitated assignment problems, as the user states them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem, abridged
from gpugrasp.data import frames, inputs
from gpugrasp.data.axes import Axis, aligned
from gpugrasp.data.matrices import as_array, numbers, widened
from gpugrasp.errors import InputError, check_flag, check_number
from gpugrasp.lazy import scipy
from gpugrasp.problems.assignment import resources
from gpugrasp.problems.assignment.formulation import AssignmentFormulation
from gpugrasp.problems.assignment.tables import Tables
from gpugrasp.problems.qap.flows import Flows, check_overflow, in_integers
from gpugrasp.problems.qap.problem import square_matrix
from gpugrasp.spaces.assignment import AssignmentSpace

# Costs stay below the first of these limits that is precise enough, which leaves the most bits for
# the penalty on excess.
_COST_LIMITS = (1 << 40, 1 << 47, 1 << 54)


class Capacitated(Problem):
    """What GAP and GQAP share. The costs, usages and forbidden pairs are [agent, job]."""

    # A GAP keeps these zeros, which add nothing to any cost.
    _flow: Host = np.zeros((1, 1), np.int64)
    _distance: Host = np.zeros((1, 1), np.int64)

    def _set_up(
        self,
        costs: Host,
        forbidden: Host | None,
        usage: Host,
        capacities: Any,
        agents: Axis,
        jobs: Axis,
    ) -> None:
        self.n = jobs.n
        self._space = AssignmentSpace(jobs.n, agents.n)
        self._targets = agents.labels
        self._costs = widened(costs)
        self._forbidden = forbidden
        self._usage = np.broadcast_to(widened(usage), costs.shape)
        self._capacities = widened(agents.vector(capacities, "capacities"))
        inputs.not_negative(self._capacities, "capacities")
        self.labels = jobs.labels or (self._targets and range(self.n))
        self._limits = resources.limits_of(self._usage, self._capacities)
        check_overflow(self._flow, self._distance, self._costs.T, _COST_LIMITS[-1])

    def _objective(self, solution: Ints) -> int | float:
        total = self._costs[solution, np.arange(self.n)].sum()
        if isinstance(self, GQAP):
            # Adding up each site's rows first reads the flows once, and makes no copy of them.
            placed = (np.ones(self.n, self._flow.dtype), (solution, np.arange(self.n)))
            sent = scipy.sparse.csr_array(placed, (len(self._distance), self.n)) @ self._flow
            total = total + (sent * self._distance[:, solution]).sum()
        return total.item()  # type: ignore[no-any-return]

    def _violations(self, solution: Ints) -> list[str]:
        jobs = np.arange(self.n)
        loads = np.zeros(len(self._limits), self._usage.dtype)
        np.add.at(loads, solution, self._usage[solution, jobs])
        names = self.labels or range(self.n)
        agents = self._targets or range(len(loads))
        messages = [
            f"agent {agents[at]!r} has the load {loads[at]}, "
            f"over its capacity {self._capacities[at]}"
            for at in np.flatnonzero(loads > self._limits).tolist()
        ]
        if self._forbidden is not None:
            messages += [
                f"job {names[j]!r} may not go to agent {agents[solution[j]]!r}"
                for j in np.flatnonzero(self._forbidden[solution, jobs]).tolist()
            ]
        return abridged(messages, len(messages))

    def _obstacles(self) -> list[str]:
        fits = self._usage <= self._limits[:, None]
        if self._forbidden is not None:
            fits &= ~self._forbidden
        names = self.labels or range(self.n)
        if unplaceable := np.flatnonzero(~fits.any(axis=0)).tolist():
            messages = (f"job {names[j]!r} fits within no agent's capacity" for j in unplaceable)
            return abridged(messages, len(unplaceable))
        needed = np.where(fits, self._usage, self._usage.max()).min(axis=0).sum()
        if needed > self._limits.sum():
            return [
                f"the jobs need at least {needed}, but all capacity is {self._capacities.sum()}"
            ]
        return []

    def _data(self) -> tuple[Any, ...]:
        forbidden = 0 if self._forbidden is None else self._forbidden
        return self._costs, forbidden, self._usage, self._capacities, self._flow, self._distance

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> AssignmentFormulation:
        sign = -1 if self.sense == "maximize" else 1
        costs = sign * self._costs.T
        flow, distance, linear, unit = in_integers(self._flow, self._distance, costs, _COST_LIMITS)
        flows = Flows.of(flow, distance, linear) if isinstance(self, GQAP) else Flows.none(linear)
        usage, capacities = resources.in_integers(self._usage, self._capacities, self._forbidden)
        return AssignmentFormulation(Tables(flows, usage, capacities, sign * unit, backend, clock))

    def __repr__(self) -> str:
        counts = f"{self.n} jobs, {len(self._limits)} agents"
        return f"<{type(self).__name__} {self.name or 'instance'}: {counts}>"


class GAP(Capacitated):
    """Give each job to one agent, within the agents' capacities, at least total cost.

    Parameters
    ----------
    costs
        A row for each agent and a column for each job. A cost of inf forbids the pair.
    resources
        What each job takes of each agent's capacity, in the shape of `costs`. It may also be one
        amount for each job.
    capacities
        One for each agent.
    maximize
        Whether the costs are profits.
    labels
        Names for the jobs.
    agent_labels
        Names for the agents.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(GAP([[1, 1], [5, 3]], [2, 2], [2, 2])).solution.tolist()
    [0, 1]
    """

    kind = "gap"

    def __init__(
        self,
        costs: Any,
        resources: Any,
        capacities: Any,
        *,
        maximize: bool = False,
        labels: Iterable[Hashable] | None = None,
        agent_labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        check_flag("maximize", maximize)
        self.name = name
        self.sense = "maximize" if maximize else "minimize"
        values, rows, columns = frames.split(costs, "costs")
        matrix, forbidden = inputs.forbidden(values, "costs")
        if not matrix.size:
            raise InputError(f"costs must not be empty, but has shape {matrix.shape}")
        agents = Axis.of(len(matrix), agent_labels, rows, "agent_labels")
        jobs = Axis.of(matrix.shape[1], labels, columns)
        if frames.is_frame(resources) and len(resources) > 1 < resources.shape[1]:
            resources = aligned(resources, "resources", agents, jobs)
        if (
            isinstance(resources, Mapping)
            or as_array(resources, "resources").ndim < 2
            or frames.is_frame(resources)
        ):
            usage = jobs.vector(resources, "resources")
        else:
            usage = numbers(resources, "resources", 2)
            if usage.shape != matrix.shape:
                raise InputError(f"costs has shape {matrix.shape}, but resources {usage.shape}")
        self._set_up(
            matrix, forbidden, inputs.not_negative(usage, "resources"), capacities, agents, jobs
        )


class GQAP(Capacitated):
    """Give each job a site s[i], within the sites' capacities, at least cost.

    The cost is the sum of costs[i, s[i]], plus `scale` times the sum of flow[i, j] * distance[s[i],
    s[j]].

    Parameters
    ----------
    flow
        A square matrix over the jobs.
    distance
        A square matrix over the sites.
    weights
        What each job takes of a capacity.
    capacities
        One for each site.
    costs
        A row for each job and a column for each site, all 0 by default. A cost of inf forbids the
        pair.
    scale
        The price of a unit of flow over a unit of distance.
    labels
        Names for the jobs.
    site_labels
        Names for the sites.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(GQAP([[0, 4], [0, 0]], [[0, 3], [3, 0]], [1, 1], [1, 1])).objective
    12
    """

    kind = "gqap"

    def __init__(
        self,
        flow: Any,
        distance: Any,
        weights: Any,
        capacities: Any,
        *,
        costs: Any = None,
        scale: float = 1,
        labels: Iterable[Hashable] | None = None,
        site_labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        check_number("scale", scale)
        self.name = name
        self.sense = "minimize"
        self._flow, jobs = square_matrix(flow, "flow")
        distance, sites = square_matrix(distance, "distance")
        self._distance = (
            widened(numbers(distance * float(scale), "distance", 2)) if scale != 1 else distance
        )
        shape = (len(self._flow), len(distance))
        job_axis = Axis.of(shape[0], labels, jobs)
        site_axis = Axis.of(shape[1], site_labels, sites, "site_labels")
        costs = aligned(costs, "costs", job_axis, site_axis)
        matrix, forbidden = inputs.forbidden(
            np.zeros(shape, int) if costs is None else costs, "costs"
        )
        if matrix.shape != shape:
            raise InputError(f"costs must have shape {shape}, jobs by sites, not {matrix.shape}")
        usage = inputs.not_negative(job_axis.vector(weights, "weights"), "weights")
        forbidden = None if forbidden is None else forbidden.T
        self._set_up(matrix.T, forbidden, usage, capacities, site_axis, job_axis)
