"""Set cover, as the user states it."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem, abridged
from gpugrasp.data import frames, inputs, matrices
from gpugrasp.data.axes import Axis
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.memory import check_declared_size
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse, scipy
from gpugrasp.problems.setcover.formulation import SetCoverFormulation
from gpugrasp.problems.setcover.lagrangian import Pricing
from gpugrasp.spaces.subset import SubsetSpace


class SetCover(Problem):
    """Choose columns of least total cost, so that every row has a 1 in a chosen column.

    Parameters
    ----------
    matrix
        Dense, SciPy sparse or a frame. A list or dictionary of Python sets is taken as by
        `from_sets`.
    costs
        One for each column, all 1 by default.
    labels
        Names for the columns.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(SetCover({"a": {1, 2}, "b": {2}, "c": {3}})).by_label
    ['a', 'c']
    """

    kind = "setcover"

    def __init__(
        self,
        matrix: Any,
        costs: Any = None,
        *,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.sense = "minimize"
        self._rows: Labels | None
        if not hasattr(matrix, "tocoo") and (
            frames.is_series(matrix)
            or isinstance(matrix, Mapping)
            or (isinstance(matrix, list | tuple) and any(isinstance(s, Set) for s in matrix))
        ):
            matrix, self._rows, columns = _incidence(matrix, None)
        else:
            matrix, self._rows, columns = frames.split(matrix, "matrix")
        hint = "; for lists of elements, use SetCover.from_sets" * isinstance(matrix, list | tuple)
        if not is_sparse(matrix):
            try:
                matrix = matrices.numbers(matrix, "matrix", 2)
            except InputError as error:
                raise InputError(f"{error}{hint}") from None
        if matrix.ndim != 2 or not all(matrix.shape):
            raise InputError(f"matrix must have rows and columns, but has shape {matrix.shape}")
        entries = scipy.sparse.coo_array(matrix)
        if (wrong := (entries.data != 0) & (entries.data != 1)).any():
            at = int(np.argmax(wrong))
            place = f"matrix[{entries.row[at]}, {entries.col[at]}]"
            raise InputError(f"{place} is {entries.data[at]}; entries must be 0 or 1{hint}")
        check_declared_size(matrix.shape[0], entries.nnz, "rows")
        check_declared_size(matrix.shape[1], entries.nnz, "columns")
        cover = scipy.sparse.csr_array(entries.astype(bool))
        cover.eliminate_zeros()
        self._cover = cover.astype(np.int8)
        self.n = int(cover.shape[1])
        self._space = SubsetSpace(self.n, None)
        axis = Axis.of(self.n, labels, columns)
        self.labels = axis.labels
        costs = axis.vector(1 if costs is None else costs, "costs")
        self._costs = inputs.not_negative(matrices.widened(costs), "costs")

    @classmethod
    def from_sets(
        cls,
        sets: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]],
        costs: Any = None,
        *,
        universe: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> "SetCover":
        """An instance in which each set is a column.

        Parameters
        ----------
        sets
            A list of sets, or a dictionary whose keys label them.
        costs
            One for each set, all 1 by default.
        universe
            The elements to cover, by default all that the sets hold.
        name
            What results call this instance.
        """
        matrix, rows, labels = _incidence(sets, universe)
        problem = cls(matrix, costs, labels=labels, name=name)
        problem._rows = rows
        return problem

    def _covering(self, solution: Ints) -> Ints:
        chosen = np.zeros(self.n, np.int64)
        chosen[solution] = 1
        return np.asarray(self._cover @ chosen)

    def _objective(self, solution: Ints) -> int | float:
        return cast(int | float, self._costs[solution].sum().item())

    def _uncovered(self, counts: Ints, why: str) -> list[str]:
        rows = np.flatnonzero(counts == 0).tolist()
        names = self._rows or range(len(counts))
        return abridged((f"row {names[row]!r} {why}" for row in rows), len(rows))

    def _violations(self, solution: Ints) -> list[str]:
        return self._uncovered(self._covering(solution), "is not covered")

    def _obstacles(self) -> list[str]:
        return self._uncovered(np.diff(self._cover.indptr), "is covered by no column")

    def _tidy(self, solution: Ints) -> Ints:
        """Drops redundant columns, the most expensive first."""
        counts = self._covering(solution)
        columns = scipy.sparse.csr_array(self._cover[:, solution].T)
        redundant = np.flatnonzero(columns @ (counts == 1).astype(np.int64) == 0)
        keep = np.ones(len(solution), bool)
        for at in redundant[np.argsort(-self._costs[solution[redundant]], kind="stable")]:
            rows = columns.indices[columns.indptr[at] : columns.indptr[at + 1]]
            if (counts[rows] > 1).all():
                counts[rows] -= 1
                keep[at] = False
        return solution[keep]

    def _data(self) -> tuple[Any, ...]:
        return self._cover, self._costs

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> SetCoverFormulation:
        pricing = Pricing(self._cover, self._costs, clock, bool(presolve))
        return SetCoverFormulation(pricing, pricing.first_core(), backend)

    def __repr__(self) -> str:
        return (
            f"<SetCover {self.name or 'instance'}: {self._cover.shape[0]} rows, {self.n} columns>"
        )


def _ordered(items: Iterable[Hashable]) -> list[Hashable]:
    """A set's own order changes with Python's hash seed, and must not reach the result."""
    if not isinstance(items, Set):
        return list(items)
    return sorted(items, key=lambda v: (0, v, "") if isinstance(v, int) else (1, 0, repr(v)))


def _incidence(sets: Any, universe: Iterable[Hashable] | None) -> tuple[Any, Labels, Labels | None]:
    if frames.is_series(sets):
        sets = dict(zip(checked_labels(sets.index, None, "the index") or (), sets, strict=True))
    labels = tuple(sets) if isinstance(sets, Mapping) else None
    try:
        members = [_ordered(s) for s in (sets.values() if isinstance(sets, Mapping) else sets)]
        elements = (e for s in members for e in s) if universe is None else _ordered(universe)
        rows = {element: at for at, element in enumerate(dict.fromkeys(elements))}
        pairs = [(rows[e], j) for j, s in enumerate(members) for e in s if e in rows]
    except TypeError:
        raise InputError("sets must be a list of collections of hashable elements") from None
    index = np.array(pairs, np.int64).reshape(-1, 2).T
    entries = (np.ones(len(pairs), bool), (index[0], index[1]))
    return scipy.sparse.coo_array(entries, shape=(len(rows), len(members))), tuple(rows), labels
