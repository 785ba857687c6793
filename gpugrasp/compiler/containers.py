"""The arrays, containers and cooling schedules of the kernel language.

Each class is written once: this text runs as Python, and is translated to C++.
"""

from collections.abc import Iterator
from numbers import Integral
from typing import Annotated, Any, Protocol, TypeAlias, overload

import numpy as np

from gpugrasp.compiler.language import Component, T, given, scratch, table
from gpugrasp.compiler.twins import PythonAssembler
from gpugrasp.errors import InputError

_FEEDBACK = 0.05  # One accepted uphill move lowers an adaptive temperature by this share.
_FIRST_SHARE = 1 / 8  # An adaptive temperature starts at this share of the first rejected delta.


class Array(Protocol[T]):
    """An array of any number of dimensions. A slice of one dimension is a view."""

    @overload
    def __getitem__(self, index: int | tuple[int, ...]) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> "Array[T]": ...
    def __setitem__(self, index: int | tuple[int, ...], value: T) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[T]: ...


Int8Array: TypeAlias = Annotated[Array[int], "int8"]
Int32Array: TypeAlias = Annotated[Array[int], "int32"]
Int64Array: TypeAlias = Annotated[Array[int], "int64"]
FloatArray: TypeAlias = Annotated[Array[float], "float64"]


class Container(Component):
    """A sequence with a fixed capacity. A loop over it reads its length once, at the start."""

    capacity: int = given()
    _size: int = 0

    def __init__(self, capacity: int) -> None:
        made = PythonAssembler({"capacity": capacity}, wide=True).assemble(type(self), {}, {})
        vars(self).update(vars(made))

    def __len__(self) -> int:
        return self._size

    def __iter__(self: Any) -> Iterator[Any]:
        return map(self.__getitem__, range(self._size))


class IntList(Container):
    """A list of integers with `len`, indexing from 0, and iteration. It also serves as a stack.

    Parameters
    ----------
    capacity
        The most entries that it can hold.
    """

    _items: Int32Array = scratch("capacity")

    def __getitem__(self, index: int) -> int:
        assert 0 <= index < self._size
        return self._items[index]

    def __setitem__(self, index: int, item: int) -> None:
        assert 0 <= index < self._size
        self._items[index] = item

    def append(self, item: int) -> None:
        """Adds an entry at the end.

        Parameters
        ----------
        item
            The entry.
        """
        self._items[self._size] = item
        self._size += 1

    def pop(self) -> int:
        """Removes the last entry, and returns it."""
        assert self._size > 0
        self._size -= 1
        return self._items[self._size]

    def clear(self) -> None:
        """Removes all entries, in constant time."""
        self._size = 0


class IndexedSet(Container):
    """A set of integers with `in`, `len`, iteration and indexing, for instance to draw a member.

    Members stand in the order in which they were added, except that the last one takes the place
    of one that is removed. Adding and removing take constant time.

    Parameters
    ----------
    capacity
        Members are from 0 to capacity - 1.
    """

    _items: Int32Array = scratch("capacity")
    _ranks: Int32Array = scratch("capacity")  # A member has its index plus 1, and any other 0.

    def __getitem__(self, index: int) -> int:
        assert 0 <= index < self._size
        return self._items[index]

    def __contains__(self, item: int) -> bool:
        assert item >= 0
        return self._ranks[item] != 0

    def add(self, item: int) -> None:
        """Adds an item, unless it is a member.

        Parameters
        ----------
        item
            The item.
        """
        assert item >= 0
        if self._ranks[item] == 0:
            self._items[self._size] = item
            self._size += 1
            self._ranks[item] = self._size

    def discard(self, item: int) -> None:
        """Removes an item, if it is a member.

        Parameters
        ----------
        item
            The item.
        """
        assert item >= 0
        if self._ranks[item] != 0:
            self._size -= 1
            last = self._items[self._size]
            self._items[self._ranks[item] - 1] = last
            self._ranks[last] = self._ranks[item]
            self._ranks[item] = 0

    def pop(self) -> int:
        """Removes the last member, and returns it."""
        item = self[self._size - 1]
        self._size -= 1
        self._ranks[item] = 0
        return item

    def clear(self) -> None:
        """Removes all members, in time proportional to their number."""
        for item in self:
            self._ranks[item] = 0
        self._size = 0


class Heap(Container):
    """A binary min-heap of items under integer keys, with `in` and `len`. `heap[0]` is the least.

    Parameters
    ----------
    capacity
        Items are from 0 to capacity - 1.

    Attributes
    ----------
    keys
        The latest key of each item, which stays after the item has left the heap.
    """

    keys: Annotated[Array[Any], "int64"] = scratch("capacity")
    _items: Int32Array = scratch("capacity + 1")  # The root is at 1, and node k's parent at k // 2.
    _nodes: Int32Array = scratch("capacity")  # An item that is not in the heap has 0.

    def __getitem__(self, index: int) -> int:
        assert 0 <= index < self._size
        return self._items[index + 1]

    def __contains__(self, item: int) -> bool:
        assert item >= 0
        return self._nodes[item] != 0

    def push(self, item: int, key: float) -> None:
        """Adds an item, or lowers its key.

        Parameters
        ----------
        item, key
            If the item is in the heap, its key must not rise.
        """
        assert item not in self or key <= self.keys[item]
        self.keys[item] = key
        node = self._nodes[item]
        if node == 0:
            self._size += 1
            node = self._size
        while node > 1 and self.keys[self._items[node >> 1]] > key:
            self._put(self._items[node >> 1], node)
            node >>= 1
        self._put(item, node)

    def pop(self) -> int:
        """Removes the item with the least key, and returns it."""
        least = self[0]
        last = self._items[self._size]
        self._size -= 1
        node = 1
        while 2 * node <= self._size:
            child = 2 * node
            if child < self._size:
                child += int(self.keys[self._items[child + 1]] < self.keys[self._items[child]])
            if self.keys[self._items[child]] >= self.keys[last]:
                break
            self._put(self._items[child], node)
            node = child
        self._put(last, node)
        self._nodes[least] = 0
        return least

    def clear(self) -> None:
        """Removes all items, in time proportional to their number."""
        for item in self:
            self._nodes[item] = 0
        self._size = 0

    def _put(self, item: int, node: int) -> None:
        self._items[node] = item
        self._nodes[item] = node


class FloatHeap(Heap):
    """A `Heap` whose keys are floats.

    Parameters
    ----------
    capacity
        Items are from 0 to capacity - 1.
    """

    keys: Annotated[Array[Any], "float64"] = scratch("capacity")


class UndoLog(Container):
    """Pairs of integers that say how to undo changes, with `len`, indexing and iteration.

    `assign` and `roll_back` undo writes to one array. For other changes, `record` a pair that
    describes each, and `pop` the pairs in turn.

    Parameters
    ----------
    capacity
        The most pairs that it can hold.
    """

    _keys: Int32Array = scratch("capacity")
    _values: Int64Array = scratch("capacity")

    def __getitem__(self, index: int) -> tuple[int, int]:
        assert 0 <= index < self._size
        return self._keys[index], self._values[index]

    def record(self, key: int, value: int) -> None:
        """Adds a pair at the end.

        Parameters
        ----------
        key, value
            For instance a variable, and the amount by which it has moved.
        """
        self._keys[self._size] = key
        self._values[self._size] = value
        self._size += 1

    def pop(self) -> tuple[int, int]:
        """Removes the latest pair, and returns it."""
        key, value = self[self._size - 1]
        self._size -= 1
        return key, value

    def clear(self) -> None:
        """Forgets all pairs, so that the changes stand."""
        self._size = 0

    def assign(self, array: Array[int], index: int, value: int) -> None:
        """Sets an entry of an array, and records its old value.

        Parameters
        ----------
        array, index, value
            As in `array[index] = value`.
        """
        self.record(index, array[index])
        array[index] = value

    def roll_back(self, array: Array[int]) -> None:
        """Undoes every `assign` since the log was last empty, the latest first.

        Parameters
        ----------
        array
            The array that was assigned to.
        """
        while self._size:
            index, value = self.pop()
            array[index] = value


class RaggedRows(Component):
    """Read-only lists of integers of different lengths. `rows[i]` is list i, as an array."""

    offsets: Int32Array = table()  # Row i has the entries from offsets[i] to offsets[i + 1] - 1.
    columns: Int32Array = table()

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Array[int]:
        assert row >= 0
        return self.columns[self.offsets[row] : self.offsets[row + 1]]

    def entries(self, row: int) -> range:
        """The positions of a row's entries in `columns` and `values`, to loop over.

        Parameters
        ----------
        row
            The row.
        """
        assert row >= 0
        return range(self.offsets[row], self.offsets[row + 1])


class SparseRows(RaggedRows):
    """A read-only sparse matrix for compiled functions. `rows[i]` is the array of row i's columns.

    Make it outside the function, and pass it as data.

    Parameters
    ----------
    matrix
        A SciPy sparse matrix, or a list that holds each row's columns. Those get the value 1.

    Attributes
    ----------
    offsets, columns, values
        The matrix in compressed sparse row form.
    """

    values: Annotated[Array[Any], "int64"] = table()

    def __init__(self, matrix: Any) -> None:
        if hasattr(matrix, "tocsr"):
            compressed = matrix.astype(_widened(matrix.tocoo().data).dtype).tocsr()
            compressed.sum_duplicates()
            offsets, columns, values = compressed.indptr, compressed.indices, compressed.data
        else:
            rows = _integer_rows(matrix)
            offsets = np.cumsum([0, *map(len, rows)])
            columns = np.concatenate([np.zeros(0, np.int64), *rows])
            values = np.ones(len(columns), np.int64)
        for name, array in {"offsets": offsets, "columns": columns, "values": values}.items():
            setattr(self, name, _widened(array))
            getattr(self, name).flags.writeable = False

    def items(self, row: int) -> Iterator[tuple[int, Any]]:
        """The column and the value of each of a row's entries, to loop over.

        Parameters
        ----------
        row
            The row.
        """
        return zip(self[row], self.values[self.offsets[row] : self.offsets[row + 1]])  # noqa: B905


def _integer_rows(lists: Any) -> list[Any]:
    if not isinstance(lists, list | tuple):
        raise InputError(
            f"SparseRows takes a SciPy sparse matrix or a list of lists, not {type(lists).__name__}"
        )
    rows = [np.array(list(row) if np.iterable(row) else row, object) for row in lists]
    for number, row in enumerate(rows):
        if row.ndim != 1 or not all(
            isinstance(each, Integral) and abs(int(each)) < 2**63 for each in row
        ):
            raise InputError(f"row {number} of SparseRows must list 64-bit integers, not {row}")
    return [row.astype(np.int64) for row in rows]


def _widened(array: Any) -> Any:
    """Returns a copy in int64 or float64."""
    if array.dtype.kind not in "biuf" or (
        array.dtype.kind == "u" and array.max(initial=0) >= 2**63
    ):
        raise InputError(f"SparseRows takes real numbers that fit 64 bits, not these {array.dtype}")
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64)


class CoolingSchedule(Component):
    """Geometric cooling, with straight lines between halvings so that all back ends round alike."""

    steps: int = given()
    halvings: int = given()

    def factor(self, t: int) -> float:
        """Returns 1 at step 0, and 2 ** -halvings after the last step."""
        done = self.halvings * t / self.steps
        return (1 - (done - int(done)) / 2) / (1 << int(done))


class AdaptiveTemperature(Component):
    """A temperature that follows a target rate of accepted uphill moves, and so needs no scale.

    The fall at an acceptance and the rise at a rejection balance where acceptances are
    `target_rate` times as frequent as rejections.
    """

    value: float = 0.0

    def note_acceptance(self) -> None:
        self.value *= 1 - _FEEDBACK

    def note_rejection(self, delta: int, target_rate: float) -> None:
        self.value = self.value * (1 + _FEEDBACK * target_rate) or delta * _FIRST_SHARE
