"""Aligns arguments with the items of an instance. One with an index is aligned by it, or
refused."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.matrices import as_array, numbers
from gpugrasp.errors import InputError, warn


@dataclass(frozen=True)
class Axis:
    """The n items along one side of an instance's main table."""

    n: int
    labels: Labels | None = None  # Results show these labels.
    # The table came with these labels. They are a range for a frame's default index.
    own: Labels | None = None

    @classmethod
    def of(cls, n: int, given: Any, own: Labels | None, name: str = "labels") -> "Axis":
        """The labels in `given` come from the user, and rename the table's own."""
        named = None if isinstance(own, range) else own
        if given is None:
            return cls(n, checked_labels(named, n, name), own)
        labels = checked_labels(given, n, name)
        if named and labels and tuple(named) != labels and set(named) == set(labels):
            raise InputError(
                f"{name} lists the data's own labels in another order, which could rename them or "
                f"reorder them; reorder the data, and leave {name} out"
            )
        return cls(n, labels, own)

    def order(self, keys: Labels | None, name: str) -> list[int] | None:
        """Returns each item's position among the keys, or None if the keys are not to be used."""
        if keys is None or (isinstance(keys, range) and len(keys) > self.n):
            return None
        places = {key: at for at, key in enumerate(keys)}
        if len(places) < len(keys):
            raise InputError(f"the index of {name} repeats a label, so it cannot be aligned")
        # A file's header holds text where its index holds numbers.
        texts = {str(key): at for key, at in places.items()}
        for known in filter(None, (self.labels, self.own)):
            if all(label in places for label in known):
                return [places[label] for label in known]
            if len(texts) == len(places) and all(str(label) in texts for label in known):
                return [texts[str(label)] for label in known]
        if isinstance(keys, range):  # A default index does not identify the items.
            return None
        if expected := self.labels or self.own:
            missing = next(label for label in expected if label not in places)
            raise InputError(
                f"{name} has no entry for {missing!r}; its index must hold every label"
            )
        if set(keys) == set(range(self.n)):
            raise InputError(
                f"the index of {name} is shuffled, but the other data has no index; pass "
                f"{name}.sort_index() to go by the index, or {name}.to_numpy() to go by position"
            )
        warn(f"{name} has an index but the other data has none, so it is taken by position")
        return None

    def vector(self, data: Any, name: str) -> Host:
        """Returns a number for each item, from a scalar, a list, a column, a Series or a dict."""
        keys = None
        by_position = isinstance(data, list | tuple) or (
            isinstance(data, np.ndarray) and data.ndim > 0
        )
        if isinstance(data, Mapping):
            own = self.own or range(self.n)
            known = (
                self.labels
                if self.labels and (self.labels[0] in data or own[0] not in data)
                else own
            )
            for label in known:
                if label not in data:
                    raise InputError(f"{name} has no entry for {label!r}")
            data = [data[label] for label in known]
        elif frames.is_frame(data):
            data, rows, columns = frames.split(data, name)
            keys = rows if data.shape[1] == 1 else columns
        elif frames.is_series(data):
            keys = frames.index_labels(data.index)
        values = as_array(data, name)
        if values.ndim == 0:
            values = np.full(self.n, values)
        elif values.ndim == 2 and 1 in values.shape:
            values = values.ravel()
        if by_position and self._is_numbered_out_of_order():
            warn(
                f"{name} goes by the order in which the items were given, and not by their "
                f"numbers; to go by the numbers, give {name} as a dictionary"
            )
        if (order := self.order(keys, name)) is not None:
            values = values[order]
        values = numbers(values, name, 1)
        if len(values) != self.n:
            raise InputError(f"{name} must have {self.n} entries, not {len(values)}")
        return values

    def _is_numbered_out_of_order(self) -> bool:
        """Returns whether the labels are the numbers from 0 or 1, shuffled, as nodes often are."""
        if not self.own or isinstance(self.own, range) or not isinstance(self.own[0], int):
            return False
        first = 0 if 0 in self.own else 1
        numbers = range(first, first + self.n)
        return tuple(self.own) != tuple(numbers) and set(self.own) == set(numbers)

    def positions(self, items: list[Any], name: str) -> list[int]:
        """Returns the positions of items that are all given by label, or else all by index."""
        index = {label: at for at, label in enumerate(self.labels or ())} if items else {}
        known = [isinstance(item, Hashable) and item in index for item in items]
        if all(known):
            return [index[item] for item in items]
        numbered = any(isinstance(label, int) for label in index)
        for item, is_label in zip(items, known, strict=True):
            whole = isinstance(item, int | np.integer) and not isinstance(item, bool)
            if not is_label and not (whole and 0 <= item < self.n):
                raise InputError(
                    f"{name} has {item!r}, which is no label and no index below {self.n}"
                )
            if not is_label and numbered and any(known):
                raise InputError(f"{name} has {item!r}, which is no label, beside others that are")
        for item, is_label in zip(items, known, strict=True):
            if not is_label and (numbered or index.get(str(item), item) != item):
                assert self.labels is not None
                warn(
                    f"{name} has {item!r}, which is no label, so it is taken as the index of "
                    f"{self.labels[item]!r}"
                )
                break
        return [
            index[item] if is_label else int(item)
            for item, is_label in zip(items, known, strict=True)
        ]

    def mask(self, chosen: Any, name: str) -> Host:
        """Returns a mask of the chosen items, given as a list of them or as a flag for each."""
        if isinstance(chosen, str) or not hasattr(chosen, "__iter__"):
            raise InputError(f"{name} must be a list, not {chosen!r}")
        if getattr(chosen, "ndim", 1) == 2:
            is_column = hasattr(chosen, "iloc") and chosen.shape[1] == 1
            chosen = chosen.iloc[:, 0] if is_column else np.ravel(chosen)
        elif isinstance(chosen, Iterator):
            chosen = list(chosen)
        items = list(chosen.values() if isinstance(chosen, Mapping) else chosen)
        truths = bool(items) and all(isinstance(item, bool | np.bool_) for item in items)
        # More than two zeros and ones must include a repeat, so they cannot be indices.
        flags = len(items) == self.n > 2 and all(
            isinstance(item, Real) and item in (0, 1) for item in items
        )
        if flags and not truths and isinstance(chosen, list | tuple):
            warn(
                f"{name} is taken as a flag for each item, and not as the items 0 and 1; to be "
                "clear, write flags as True and False, or list each item once"
            )
        if truths or flags:
            return np.asarray(self.vector(chosen, name) == 1)
        marked = np.zeros(self.n, bool)
        marked[self.positions(list(chosen), name)] = True
        return marked


def aligned(data: Any, name: str, rows: Axis, columns: Axis) -> Any:
    """Returns a second table with its rows and columns in the order of the main table."""
    values, row_keys, column_keys = frames.split(data, name)
    if (order := rows.order(row_keys, f"{name}'s rows")) is not None:
        values = values[order]
    if (order := columns.order(column_keys, f"{name}'s columns")) is not None:
        values = values[:, order]
    return values
