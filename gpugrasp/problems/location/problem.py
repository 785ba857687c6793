"""The two location problems, as the user states them."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem, abridged, remembered
from gpugrasp.data import frames, graphs, inputs, symmetry
from gpugrasp.data.axes import Axis
from gpugrasp.data.distances import Metric, Points, Rounding
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.matrices import widened
from gpugrasp.data.roads import shortest_paths
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.location.costs import MatrixCosts, PointCosts
from gpugrasp.problems.location.formulation import TableFormulation
from gpugrasp.problems.location.points import Geometry, PointsFormulation, should_skip_table
from gpugrasp.spaces.subset import SubsetSpace


class _PreparedCosts(NamedTuple):
    """Costs that `from_points` or `from_graph` has computed, with the labels of their data."""

    costs: MatrixCosts | PointCosts
    rows: Labels | None
    columns: Labels | None
    points: tuple[Points, Points] | None = None


class Location(Problem):
    """Open sites, and serve each customer from its cheapest open one."""

    _costs: MatrixCosts | PointCosts
    _points: tuple[Points, Points] | None = None  # These are the customers and the sites.
    _skip_table = False  # A sample sets this, so that even a few points get no table.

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
        if isinstance(costs, _PreparedCosts):
            self._costs, rows, columns, self._points = costs
        else:
            values, rows, columns = frames.split(costs, "costs")
            values, forbidden = inputs.forbidden(inputs.uncondensed(values, "costs"), "costs")
            symmetry.warn_of_placeholders(values, "costs", forbidden)
            self._costs = MatrixCosts(values, forbidden)
        customers, sites = self._costs.shape
        if not customers or not sites:
            raise InputError(f"costs must not be empty, but has shape {self._costs.shape}")
        self._space = SubsetSpace(sites, size)
        self._size = size
        self.n = sites
        site_axis = Axis.of(sites, labels, columns)
        customer_axis = Axis.of(customers, customer_labels, rows, "customer_labels")
        self.labels = site_axis.labels
        self.customer_labels: Labels | None = customer_axis.labels
        self._opening = widened(site_axis.vector(opening, "opening_costs"))
        demand = customer_axis.vector(1 if demand is None else demand, "demand")
        self._demand = inputs.not_negative(widened(demand), "demand")
        self._forced = site_axis.mask(() if must_open is None else must_open, "must_open")
        if size is not None and self._forced.sum() > size:
            raise InputError(f"{self._forced.sum()} sites must be open, but size is {size}")

    @classmethod
    def from_points(
        cls,
        points: Any,
        *arguments: Any,
        sites: Any = None,
        metric: Metric = "euclidean",
        distance_rounding: Rounding = "none",
        **options: Any,
    ) -> Self:
        """An instance whose costs are the distances between points.

        Parameters
        ----------
        points
            A row of coordinates for each customer.
        *arguments
            The constructor's arguments after `costs`.
        sites
            A row of coordinates for each site. By default the customers are the sites.
        metric
            Any of SciPy's `cdist`, by name or as a function. With "great-circle", coordinates are
            latitude and longitude in degrees, and distances are kilometres.
        distance_rounding
            Whether distances stay as they are, or are rounded to whole numbers.
        **options
            The constructor's keyword arguments.
        """
        customers, rows = Points.of(points, metric, distance_rounding, "points")
        if sites is None:
            places, columns = customers, rows
            labels = checked_labels(options.pop("labels", None), len(customers))
            options = {"labels": labels, "customer_labels": labels} | options
        else:
            sites = frames.with_columns_of(sites, points, "sites")
            places, columns = Points.of(sites, metric, distance_rounding, "sites")
            if places.coordinates.shape[1] != customers.coordinates.shape[1]:
                raise InputError("points and sites must have the same number of coordinates")
        costs: MatrixCosts | PointCosts = PointCosts(customers, places)
        if not customers.has_box_bound:
            distances = customers.matrix(None if sites is None else places)
            costs = MatrixCosts(*inputs.forbidden(distances, "distances"))
        prepared = _PreparedCosts(costs, rows, columns, (customers, places))
        return cls(prepared, *arguments, **options)  # type: ignore[call-arg]

    @classmethod
    def from_graph(
        cls, graph: Any, *arguments: Any, weight: str | None = "weight", **options: Any
    ) -> Self:
        """An instance in which every vertex is a customer and a site, and costs are shortest paths.

        Parameters
        ----------
        graph
            A NetworkX graph, or a matrix of edge lengths.
        *arguments
            The constructor's arguments after `costs`.
        weight
            The edge attribute that holds the length. With None, every edge has the length 1.
        **options
            The constructor's keyword arguments.
        """
        labels = options.pop("labels", None)
        labels = None if labels is None else tuple(labels)
        distances, found = shortest_paths(graph, weight, labels if graphs.is_graph(graph) else None)
        prepared = _PreparedCosts(
            MatrixCosts(*inputs.forbidden(distances, "distances")), found, found
        )
        options = {"labels": labels, "customer_labels": labels} | options
        return cls(prepared, *arguments, **options)  # type: ignore[call-arg]

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        if self._points is None:
            return None
        customers, sites = self._points
        return customers.coordinates, sites.coordinates, str(sites.metric)

    def _nearest(self, solution: Ints) -> tuple[Ints, Host]:
        if not len(solution):
            raise InputError("solution must open at least one site")
        return remembered(self, self._costs.nearest, solution)

    def _objective(self, solution: Ints) -> int | float:
        serving = (self._nearest(solution)[1] * self._demand).sum().item()
        return serving + self._opening[solution].sum().item()  # type: ignore[no-any-return]

    def _violations(self, solution: Ints) -> list[str]:
        closed = sorted(set(np.flatnonzero(self._forced).tolist()) - set(solution.tolist()))
        messages = [f"site {(self.labels or range(self.n))[f]!r} must be open" for f in closed]
        if self._costs.forbidden is not None:
            messages += self._unserved(self._nearest(solution)[0] < 0, "open site")
        return abridged(messages, len(messages))

    def _obstacles(self) -> list[str]:
        forbidden = self._costs.forbidden
        messages = [] if forbidden is None else self._unserved(forbidden.all(axis=1), "site")
        return abridged(messages, len(messages))

    def _unserved(self, marked: Any, what: str) -> list[str]:
        names = self.customer_labels or range(len(self._demand))
        return [
            f"customer {names[u]!r} has no {what} that it may use"
            for u in np.flatnonzero(marked).tolist()
        ]

    def _details(self, solution: Ints) -> dict[str, Any]:
        assignment = self._nearest(solution)[0].copy()
        # An open site serves itself in a tie, so that no cluster is empty where points coincide.
        own = self._costs.serving_themselves(solution)
        assignment[own] = own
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

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        p = int(self._size or 0)
        if isinstance(self._costs, PointCosts) and (
            self._skip_table or should_skip_table(self._costs, self._demand, p)
        ):
            geometry = Geometry(self._costs, self._demand, self._opening, p, backend)
            core = geometry.core(np.flatnonzero(self._forced), np.zeros(0, np.int64), p, 0)
            return PointsFormulation(geometry, core, p, self._forced, backend)
        table = self._costs.table(self._demand, self._opening, backend.threads, clock)
        return TableFormulation(table, p, self._forced, backend)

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
        The sites that every solution has: their labels, their indices, or a flag for each site.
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
        The sites that every solution has: their labels, their indices, or a flag for each site.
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
