"""Computes the distances between points, under a metric and a rule for rounding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames, headers, matrices
from gpugrasp.data.labels import Labels
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError, check_choice, unknown, warn
from gpugrasp.lazy import scipy

EARTH_KILOMETRES = 6371.0088  # This is the mean radius.
Rounding: TypeAlias = Literal["none", "nearest", "floor", "up"]
ROUNDINGS = get_args(Rounding)
Metric: TypeAlias = str | Callable[[Host, Host], float]
_OWN_METRICS = ("euclidean", "great-circle", "tsplib-att", "tsplib-geo")
_ALIASES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}
# Under these metrics, no two points are further apart than the corners of their bounding box.
_BOXED = ("euclidean", "great-circle", "tsplib-att", "cityblock", "chebyshev", "sqeuclidean")
# NumPy computes Euclidean distances in few dimensions, and small tables in more, in less time than
# it takes to import SciPy.
_FEW_DIMENSIONS = 3
_SMALL_POINTS, _SMALL_DIMENSIONS = 512, 64


def checked_metric(metric: Any) -> Metric:
    """Accepts a function, one of our own metrics, or any name that SciPy's `cdist` knows."""
    if callable(metric):
        return cast(Metric, metric)
    name = _ALIASES.get(metric, metric) if isinstance(metric, str) else repr(metric)
    if name not in _OWN_METRICS:
        try:
            scipy.spatial.distance.cdist(np.eye(3, 2), np.eye(3, 2), cast(Any, name))
        except ValueError:
            known = (*_OWN_METRICS, "manhattan", "cosine", "or another metric of SciPy's cdist")
            raise InputError(unknown("metric", metric, known)) from None
    return name


def _tsplib_geo(a: Host, b: Host) -> Host:
    """Applies TSPLIB's GEO rule, with its own pi and radius, to coordinates in degrees."""
    (lat_a, lon_a), (lat_b, lon_b) = ((3.141592 * points / 180).T for points in (a, b))
    along = np.cos(lon_a[:, None] - lon_b)
    cosine = (1 + along) * np.cos(lat_a[:, None] - lat_b) - (1 - along) * np.cos(
        lat_a[:, None] + lat_b
    )
    return np.asarray(np.floor(6378.388 * np.arccos(np.clip(cosine / 2, -1, 1)) + 1))


def _coordinates(values: Host, columns: Labels | None, metric: Metric, name: str) -> Host:
    """Picks and orders a frame's columns by their names, where those identify the axes."""
    names = [str(column) for column in columns or ()]
    found = headers.named_axes(names)
    axes = found[0] if len(found) == 1 else {}
    others = [each for at, each in enumerate(names) if at not in axes.values()]
    if axes and "z" not in axes and metric == "great-circle":
        if others:
            warn(f"{name} has the column {others[0]!r}, which is not used")
        pair = values[:, list(axes.values())]
        return pair if "lat" in axes else latitude_first(pair, name)
    if "lat" in axes:
        warn(f"{name} has latitudes and longitudes; for kilometres, give metric='great-circle'")
    for other in others if axes else ():
        if any(headers.suggests(other, role) for role in ("demand", "opening_cost", "must_open")):
            raise InputError(
                f"{name} has the column {other!r}, which would count as a coordinate; leave it "
                "out, or let gpugrasp.read(frame, ...) give it its role"
            )
    identifiers = [
        at
        for at, each in enumerate(names)
        if each and headers.is_identifier(each) and not each.isdigit() and at not in axes.values()
    ]
    if axes and identifiers:
        warn(f"{name} has the column {names[identifiers[0]]!r}, which is not used")
        values = np.delete(values, identifiers, axis=1)
        others = [each for each in others if names.index(each) not in identifiers]
    if suspect := others if axes else [names[at] for at in identifiers]:
        warn(f"{name} has the column {suspect[0]!r}, which counts as one more coordinate")
    return values


def latitude_first(xy: Host, name: str) -> Host:
    """Takes x as the longitude, as maps do, unless the values of y cannot be latitudes."""
    swapped = np.abs(xy[:, 1]).max() <= 90 or np.abs(xy[:, 0]).max() > 90
    order = "longitude, and y as the latitude" if swapped else "latitude, and y as the longitude"
    warn(f"{name}: x is taken as the {order}; to be clear, call the columns lat and lon")
    return xy[:, ::-1] if swapped else xy


def first_off_globe(points: Host) -> int | None:
    """Returns the first row that is not a latitude and a longitude in degrees, if there is one."""
    return matrices.first_true(np.asarray((np.abs(points) > (90, 360)).any(axis=1)))


def _table_of(data: Any, name: str) -> tuple[Any, Labels | None, Labels | None]:
    """Returns the numbers, and the labels of the rows and of the columns."""
    if isinstance(data, Mapping):
        if headers.named_axes([str(key) for key in data]) and len(data) <= 3:
            raise InputError(f"the keys of {name} could be columns or points; give a frame")
        return list(data.values()), tuple(data), None
    if hasattr(data, "geom_type"):  # It comes from GeoPandas.
        if not (data.geom_type == "Point").all():
            raise InputError(f"every geometry of {name} must be a point; use its centroids")
        globe = bool(data.crs and data.crs.is_geographic)
        values = np.stack([data.geometry.x, data.geometry.y], axis=1)
        labels = frames.index_labels(data.index)
        return (values[:, ::-1], labels, ("lat", "lon")) if globe else (values, labels, ("x", "y"))
    if frames.is_series(data):
        return data, frames.index_labels(data.index), None
    return frames.split(data, name)


def _squared_distances(a: Host, b: Host) -> Host:
    """Adds the axes in order, as SciPy's `cdist` does, so that both give the same bits."""
    is_small = a is b and len(a) <= _SMALL_POINTS and a.shape[1] <= _SMALL_DIMENSIONS
    if a.shape[1] > _FEW_DIMENSIONS and not is_small:
        return scipy.spatial.distance.cdist(a, b, "sqeuclidean")
    total: Host = np.square(a[:, :1] - np.ascontiguousarray(b[:, 0]))
    for axis in range(1, a.shape[1]):
        along = a[:, axis, None] - np.ascontiguousarray(b[:, axis])
        total += np.square(along, out=along)
    return total


@dataclass(frozen=True)
class Points:
    """Coordinates, with the metric and the rounding that turn them into distances."""

    coordinates: Host  # For great circles, they are latitude and longitude in degrees.
    metric: Metric
    rounding: str

    @classmethod
    def of(
        cls, data: Any, metric: Metric, rounding: str, name: str
    ) -> tuple["Points", Labels | None]:
        """Checks the user's points, and returns them with the labels of their rows."""
        metric = checked_metric(metric)
        check_choice("distance_rounding", rounding, ROUNDINGS)
        values, labels, columns = _table_of(data, name)
        values = _coordinates(matrices.as_array(values, name), columns, metric, name)
        values = values[:, None] if values.ndim == 1 else values
        points = matrices.numbers(values, name, 2).astype(np.float64)
        if not points.size:
            raise InputError(f"{name} must not be empty")
        if matrices.largest(points) > 1e100:
            raise InputError(f"{name} has coordinates so large that distances would overflow")
        if metric == "great-circle":
            if points.shape[1] != 2:
                raise InputError(f"{name} must have two columns, latitude and longitude")
            if (at := first_off_globe(points)) is not None:
                raise InputError(
                    f"{name}[{labels[at] if labels else at!r}] is {points[at].tolist()}, "
                    "which is no latitude and longitude in degrees"
                )
        found = cls(points, metric, rounding)
        found._warn_of_coarse_rounding(name)
        return found, labels

    def _warn_of_coarse_rounding(self, name: str) -> None:
        if self.rounding == "none" or not self.has_box_bound:
            return
        sample = Points(self.coordinates[:: 1 + len(self) // 64], self.metric, "none").matrix()
        # np.median would import numpy.ma, which takes a tenth of a small solve's time.
        lengths = np.sort(sample[sample > 0])
        if (
            len(lengths)
            and (usual := (lengths[len(lengths) // 2] + lengths[(len(lengths) - 1) // 2]) / 2) < 1
        ):
            warn(
                f"most distances between {name} are near {usual:.2g}, so rounding them to whole "
                "numbers leaves little; give distance_rounding='none' (--distance-rounding none)"
            )

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def has_box_bound(self) -> bool:
        """Returns whether the bounding box gives a bound on all the distances."""
        return self.metric in _BOXED

    def embedded(self) -> Host:
        """Returns coordinates in which straight lines rank pairs as great circles do.

        Under other metrics, the coordinates are returned as they are.
        """
        if self.metric != "great-circle":
            return self.coordinates
        latitude, longitude = np.radians(self.coordinates).T
        ring = np.cos(latitude)
        return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], 1)

    def between(self, a: Host, b: Host) -> Host:
        """Returns the distances between embedded points, as float64 [len(a), len(b)]."""
        if self.is_euclidean_embedded:
            distances = _squared_distances(a, b)
            np.sqrt(distances, out=distances)
        elif self.metric == "tsplib-att":
            distances = np.sqrt(_squared_distances(a, b) / 10)
        elif self.metric == "tsplib-geo":
            distances = _tsplib_geo(a, b)
        else:
            distances = self._by_scipy(a, b)
        return self.from_lengths(distances)

    @property
    def is_euclidean_embedded(self) -> bool:
        """Returns whether distances follow from the straight lines between embedded points."""
        return self.metric in ("euclidean", "great-circle")

    def from_lengths(self, distances: Host) -> Host:
        """Turns chords into arcs for great circles, and rounds. It may overwrite `distances`."""
        if self.metric == "great-circle":
            distances = 2 * EARTH_KILOMETRES * np.arcsin(np.minimum(distances / 2, 1))
        if self.rounding == "up":
            return np.asarray(np.ceil(distances, out=distances))
        if self.rounding == "nearest":
            distances += 0.5
        return distances if self.rounding == "none" else np.floor(distances, out=distances)

    def _by_scipy(self, a: Host, b: Host) -> Host:
        distance: Any = scipy.spatial.distance
        try:
            if a is b:  # Some metrics use the points' variance, and cdist would count each twice.
                return np.asarray(distance.squareform(distance.pdist(a, self.metric)))
            return np.asarray(distance.cdist(a, b, self.metric))
        except ValueError as error:
            raise InputError(
                f"the metric {self.metric} does not suit these points: {error}"
            ) from None

    def matrix(self, others: "Points | None" = None) -> Host:
        """Returns the distances to other points, or else among these."""
        check_memory(len(self), len(others or self), 24, "distances")
        own = self.embedded()
        distances = self.between(own, own if others is None else others.embedded())
        if others is None:
            np.fill_diagonal(distances, 0)
        if np.isnan(distances.min()):
            i, j = np.argwhere(np.isnan(distances))[0]
            raise InputError(f"the metric {self.metric} is undefined between points {i} and {j}")
        return distances
