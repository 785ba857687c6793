"""The two location problems, as the user states them."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data import inputs
from gpugrasp.data.distances import Points, Rounding, shortest_paths
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.matrices import widened
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.location.costs import MatrixCosts, PointCosts
from gpugrasp.problems.location.model import LocationModel
from gpugrasp.protocols.model import Model
from gpugrasp.protocols.problem import Problem, abridged
from gpugrasp.spaces.subset import Subset


class Location(Problem):
    """Open sites, and serve each customer from its cheapest open one."""

    _costs: MatrixCosts | PointCosts

    def _set_up(
        self,
        costs: Any,
        size: int | None,
        opening: Any,
        demand: Any,
        must_open: Iterable[Any] | None,
        labels: Iterable[Hashable] | None,
        customer_labels: Iterable[Hashable] | None,
        name: str | None,
    ) -> None:
        self.name = name
        self.sense = "minimize"
        rows = columns = None
        if isinstance(costs, PointCosts):
            self._costs = costs
        else:
            values, rows, columns = inputs.table(costs, "costs")
            self._costs = MatrixCosts(*inputs.forbidden(values, "costs"))
        customers, sites = self._costs.shape
        if not customers or not sites:
            raise InputError(f"costs must not be empty, but has shape {self._costs.shape}")
        self._space = Subset(sites, size)
        self._size, self.n = size, sites
        self.labels = inputs.labels_of(labels, columns, sites)
        self.customer_labels: Labels | None = checked_labels(
            rows if customer_labels is None else customer_labels, customers, "customer_labels"
        )
        self._opening = widened(inputs.vector(opening, "opening_costs", sites, self.labels))
        demand = inputs.vector(
            1 if demand is None else demand, "demand", customers, self.customer_labels
        )
        self._demand = inputs.not_negative(widened(demand), "demand")
        self._forced = np.zeros(sites, bool)
        if must_open is not None:
            self._forced[inputs.positions(must_open, sites, self.labels, "must_open")] = True
        if size is not None and self._forced.sum() > size:
            raise InputError(f"{self._forced.sum()} sites must be open, but size is {size}")

    @classmethod
    def from_points(
        cls,
        points: Any,
        *arguments: Any,
        sites: Any = None,
        metric: str = "euclidean",
        distance_rounding: Rounding = "none",
        **options: Any,
    ) -> Self:
        """An instance whose costs are the distances between points.

        Parameters
        ----------
        points
            A row of coordinates for each customer.
        *arguments
            The constructor's, after `costs`.
        sites
            A row of coordinates for each site. By default the customers are the sites.
        metric
            With "great-circle", coordinates are latitude and longitude in degrees, and distances
            are kilometres.
        distance_rounding
            Whether distances stay as they are, or are rounded to whole numbers.
        **options
            The constructor's.
        """
        customers, names = Points.of(points, metric, distance_rounding, "points")
        places, labels = customers, names
        if sites is None:
            names = labels = checked_labels(options.pop("labels", None), len(customers)) or names
        else:
            places, labels = Points.of(sites, metric, distance_rounding, "sites")
            if places.coordinates.shape[1] != customers.coordinates.shape[1]:
                raise InputError("points and sites must have the same number of coordinates")
        options = {"labels": labels, "customer_labels": names} | options
        return cls(PointCosts(customers, places), *arguments, **options)  # type: ignore[call-arg]

    @classmethod
    def from_graph(
        cls, graph: Any, *arguments: Any, weight: str = "weight", **options: Any
    ) -> Self:
        """An instance in which every vertex is a customer and a site, and costs are shortest paths.

        Parameters
        ----------
        graph
            A NetworkX graph, or a matrix of edge lengths.
        *arguments
            The constructor's, after `costs`.
        weight
            The edge attribute that holds the length.
        **options
            The constructor's.
        """
        distances, labels = shortest_paths(graph, weight)
        labels = checked_labels(options.pop("labels", None), len(distances)) or labels
        return cls(distances, *arguments, labels=labels, customer_labels=labels, **options)  # type: ignore[call-arg]

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        if not isinstance(self._costs, PointCosts):
            return None
        return (
            self._costs.customers.coordinates,
            self._costs.sites.coordinates,
            self._costs.sites.metric,
        )

    def _nearest(self, solution: Ints) -> tuple[Ints, Host]:
        if not len(solution):
            raise InputError("solution must open at least one site")
        return self._costs.nearest(solution)

    def _objective(self, solution: Ints) -> int | float:
        total: int | float = (self._nearest(solution)[1] * self._demand).sum().item()
        return total + self._opening[solution].sum().item()  # type: ignore[no-any-return]

    def _violations(self, solution: Ints) -> list[str]:
        closed = sorted(set(np.flatnonzero(self._forced).tolist()) - set(solution.tolist()))
        messages = [f"site {(self.labels or range(self.n))[f]!r} must be open" for f in closed]
        if self._costs.forbidden is not None:
            messages += self._unserved(np.flatnonzero(self._nearest(solution)[0] < 0), "open site")
        return abridged(messages, len(messages))

    def _obstacles(self) -> list[str]:
        if self._costs.forbidden is None:
            return []
        messages = self._unserved(np.flatnonzero(self._costs.forbidden.all(axis=1)), "site")
        return abridged(messages, len(messages))

    def _unserved(self, customers: Ints, what: str) -> list[str]:
        names = self.customer_labels or range(len(self._demand))
        return [f"customer {names[u]!r} has no {what} that it may use" for u in customers]

    def _details(self, solution: Ints) -> dict[str, Any]:
        assignment = self._nearest(solution)[0]
        details = super()._details(solution) | {"assignment": assignment}
        if self.labels or self.customer_labels:
            sites = self.labels or range(self.n)
            customers = self.customer_labels or range(len(assignment))
            details["assignment_by_label"] = {
                customer: sites[f]
                for customer, f in zip(customers, assignment.tolist(), strict=True)
            }
        return details

    def _data(self) -> tuple[Any, ...]:
        return *self._costs.data(), self._size or 0, self._opening, self._demand, self._forced

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        table = self._costs.table(self._demand, self._opening, backend.threads)
        return LocationModel(table, int(self._size or 0), self._forced, backend)

    def __repr__(self) -> str:
        chosen = f"{self._size} of " if self._size else ""
        counts = f"{chosen}{self.n} sites, {len(self._demand)} customers"
        return f"<{type(self).__name__} {self.name or 'instance'}: {counts}>"


class PMedian(Location):
    """Open `size` sites, to minimise what the customers pay. This is also k-medoids.

    Parameters
    ----------
    costs
        A row for each customer and a column for each site. A cost of inf forbids the pair.
    size
        How many sites to open.
    demand
        A factor on each customer's cost, all 1 by default.
    must_open
        The sites that every solution has, by label or by index.
    labels
        Names for the sites.
    customer_labels
        Names for the customers.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(PMedian.from_points([[0, 0], [1, 0], [5, 0]], 1)).solution.tolist()
    [1]
    """

    kind = "pmedian"

    def __init__(
        self,
        costs: Any,
        size: int,
        *,
        demand: Any = None,
        must_open: Iterable[Any] | None = None,
        labels: Iterable[Hashable] | None = None,
        customer_labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        check_integer("size", 0 if size is None else size, 1)
        self._set_up(costs, size, 0, demand, must_open, labels, customer_labels, name)


class FacilityLocation(Location):
    """Open any sites, to minimise their opening costs plus what the customers pay.

    Parameters
    ----------
    costs
        A row for each customer and a column for each site. A cost of inf forbids the pair.
    opening_costs
        One for each site.
    demand
        A factor on each customer's cost, all 1 by default.
    must_open
        The sites that every solution has, by label or by index.
    labels
        Names for the sites.
    customer_labels
        Names for the customers.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(FacilityLocation([[0, 9], [9, 0]], [2, 20])).objective
    11
    """

    kind = "facility"

    def __init__(
        self,
        costs: Any,
        opening_costs: Any,
        *,
        demand: Any = None,
        must_open: Iterable[Any] | None = None,
        labels: Iterable[Hashable] | None = None,
        customer_labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self._set_up(costs, None, opening_costs, demand, must_open, labels, customer_labels, name)
