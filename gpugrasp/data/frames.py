"""Separates the labels of pandas and Polars frames from their values, importing neither library."""

from typing import Any

from gpugrasp.data.labels import Labels
from gpugrasp.data.matrices import as_array
from gpugrasp.errors import InputError


def is_frame(data: object) -> bool:
    return hasattr(data, "columns") and hasattr(data, "to_numpy")


def is_series(data: object) -> bool:
    """Recognises only a pandas Series, since those of Polars have no index."""
    return hasattr(data, "iloc") and not hasattr(data, "columns")


def index_labels(index: Any) -> Labels:
    """Returns the labels of an index, as a range if it is the default index."""
    listed = index.tolist() if hasattr(index, "tolist") else list(index)
    return range(len(listed)) if listed == list(range(len(listed))) else tuple(listed)


def columns_of(frame: Any) -> list[Any]:
    """Returns each column as a NumPy array. Names may repeat, so columns are taken by position."""
    if hasattr(frame, "iloc"):
        return [frame.iloc[:, at].to_numpy() for at in range(frame.shape[1])]
    return [column.to_numpy() for column in frame.get_columns()]


def split(data: Any, name: str) -> tuple[Any, Labels | None, Labels | None]:
    """Returns the numbers, with the labels of the rows and of the columns if the data is a frame.

    If the frame has the default index, a first column of text holds the labels of the rows.
    """
    if not is_frame(data):
        return data, None, None
    rows = index_labels(data.index) if hasattr(data, "index") else range(len(data))
    columns = index_labels(data.columns)
    by_position = getattr(data, "iloc", data)
    side = by_position[:, :1].to_numpy().ravel()
    if isinstance(rows, range) and len(side) and all(isinstance(cell, str) for cell in side):
        rows = tuple(side.tolist())
        columns = columns[1:]
        data = by_position[:, 1:]
    values = data.to_numpy()
    for at in range(values.shape[1]) if values.dtype == object and len(values) else ():
        if isinstance(values[0, at], str):
            raise InputError(
                f"{name} has text in the column {columns[at]!r}; leave it out, or let "
                "gpugrasp.read(frame, ...) find the columns"
            )
    return as_array(values, name), rows, columns


def with_columns_of(data: Any, other: Any, name: str) -> Any:
    """Returns a frame with its columns in the order of another frame's."""
    if not is_frame(data) or not is_frame(other):
        return data
    own, wanted = index_labels(data.columns), index_labels(other.columns)
    if set(own) == set(wanted):
        return data[list(wanted)]
    if any(label in wanted and wanted.index(label) != at for at, label in enumerate(own)):
        raise InputError(f"{name} has the columns {list(own)}, which do not match {list(wanted)}")
    return data


def split_square(data: Any, name: str) -> tuple[Any, Labels | None]:
    """Returns the numbers and labels of a table whose rows and columns are the same items."""
    values, rows, columns = split(data, name)
    if rows is None or columns is None or len(rows) != len(columns):
        return values, rows
    places = {str(label): at for at, label in enumerate(columns)}
    if len(places) == len(rows) and places.keys() == set(map(str, rows)):
        order = [places[str(label)] for label in rows]
        return values if order == sorted(order) else values[:, order], rows
    if not isinstance(rows, range) and not isinstance(columns, range):
        raise InputError(f"{name} must have the same distinct labels on its rows and its columns")
    return values, columns if isinstance(rows, range) else rows
