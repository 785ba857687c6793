"""Quadratic unconstrained binary optimisation, and its Ising form."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.arrays import LIMIT, Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.core.problem import Presolve, Problem
from gpugrasp.data import frames, graphs, matrices
from gpugrasp.data.axes import Axis
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.errors import InputError, check_flag, check_number
from gpugrasp.lazy import scipy
from gpugrasp.problems.quadratic.formulation import Quadratic, QuadraticFormulation, integer_matrix
from gpugrasp.problems.quadratic.stack import MOST_VARIABLES, formulations_of, stacked
from gpugrasp.problems.qubo import bqm
from gpugrasp.problems.setcover.recast import qubo_as_cover
from gpugrasp.spaces.bits import BitSpace


class QUBO(Problem):
    """Minimise or maximise x'Qx + offset over bits x.

    Parameters
    ----------
    matrix
        Q, which is dense, SciPy sparse, a frame, a dictionary {(u, v): weight} or a dimod model.
        Every entry counts once, as it stands, so Q need not be symmetric or triangular.
    offset
        A constant that is added to the objective.
    maximize
        Whether to seek the largest value.
    labels
        Names for the variables.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(QUBO({("a", "a"): -1, ("b", "b"): -2, ("a", "b"): 3})).by_label
    {'a': 0, 'b': 1}
    """

    kind = "qubo"

    def __init__(
        self,
        matrix: Any,
        *,
        offset: float = 0,
        maximize: bool = False,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        check_number("offset", offset)
        check_flag("maximize", maximize)
        self.name = name
        self.sense = "maximize" if maximize else "minimize"
        labels = None if labels is None else checked_labels(labels, None)
        if isinstance(matrix, tuple) and len(matrix) == 2 and isinstance(matrix[0], Mapping):
            check_number("the offset beside Q", matrix[1])
            matrix, offset = matrix[0], offset + matrix[1]  # dimod's to_qubo returns this pair.
        found: Labels | None
        if bqm.is_binary_quadratic_model(matrix):
            found = tuple(matrix.variables)
            found = labels if labels and set(labels) == set(found) else found
            matrix, constant = bqm.as_bits(matrix, list(found))
            offset += constant
        elif graphs.is_pair_dictionary(matrix):
            found, ends, weights = graphs.pair_entries(matrix, order=labels)
            matrix = matrices.from_entries(len(found), ends[:, 0], ends[:, 1], weights, "Q")
        else:
            matrix, found = frames.split_square(matrix, "Q")
        self._matrix = matrices.square(matrix, "Q")
        self.n = int(self._matrix.shape[0])
        self.labels = Axis.of(self.n, labels, found).labels
        self._space = BitSpace(self.n)
        self._offset = int(offset) if offset == int(offset) else float(offset)

    @classmethod
    def from_ising(
        cls,
        fields: Any,
        couplings: Any,
        *,
        offset: float = 0,
        maximize: bool = False,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> "QUBO":
        """The energy h.s + s'Js + offset, for spins s = 2x - 1.

        Parameters
        ----------
        fields
            h, as a vector or a dictionary.
        couplings
            J, in any form that the constructor takes for Q.
        offset
            A constant that is added to the energy.
        maximize
            Whether to seek the largest energy.
        labels
            Names for the spins.
        name
            What results call this instance.
        """
        check_number("offset", offset)
        labels = None if labels is None else checked_labels(labels, None)
        found: Labels | None
        if couplings is None or graphs.is_pair_dictionary(couplings):
            fields = _keyed_fields(fields, couplings or {}, labels)
            found, ends, weights = graphs.pair_entries(couplings or {}, fields, labels)
            couplings = matrices.from_entries(len(found), ends[:, 0], ends[:, 1], weights, "J")
        else:
            couplings, found = frames.split_square(couplings, "couplings")
        j = matrices.square(couplings, "couplings")
        spins = Axis.of(j.shape[0], labels, found)
        labels = spins.labels
        if isinstance(fields, Mapping):  # A spin with no field may be left out.
            own = Axis(spins.n, labels if set(fields) <= set(labels or ()) else found)
            given = own.positions(list(fields), "fields")
            by_position = dict(zip(given, fields.values(), strict=True))
            fields = [by_position.get(spin, 0) for spin in range(spins.n)]
        h = matrices.widened(spins.vector(0 if fields is None else fields, "fields"))
        j = matrices.with_values(j, matrices.widened(matrices.values_of(j)))
        if j.dtype.kind == "i" and 8 * matrices.absolute_sum(matrices.values_of(j)) >= LIMIT:
            raise InputError("the couplings would overflow 64 bits as a QUBO; give floats")
        linear = 2 * (h - j.sum(axis=0) - j.sum(axis=1))
        constant = j.sum().item() - h.sum().item() + offset
        diagonal = scipy.sparse.diags_array(linear, dtype=linear.dtype)
        return cls(4 * j + diagonal, offset=constant, maximize=maximize, labels=labels, name=name)

    def to_ising(self) -> "tuple[NDArray[np.float64], scipy.sparse.csr_array[Any], float]":
        """Fields, strictly upper-triangular couplings and offset, as `from_ising` takes them."""
        linear = self._matrix.diagonal().astype(np.float64)
        pairs = matrices.plus_transpose(self._matrix)
        couplings = scipy.sparse.csr_array(scipy.sparse.triu(scipy.sparse.coo_array(pairs / 4), 1))
        offset = float(self._offset + linear.sum() / 2 + couplings.sum())
        return linear / 2 + matrices.row_sums(pairs) / 4, couplings, offset

    def _objective(self, solution: Ints) -> int | float:
        x = solution == 1
        return matrices.sum_between(self._matrix, x, x) + self._offset

    def _data(self) -> tuple[Any, ...]:
        return self._matrix, self._offset

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        matrix, unit = self._integers()
        linear = matrix.diagonal().astype(np.int64)
        weights = matrices.stored(matrices.plus_transpose(matrix))
        # An Ising model with no fields is as symmetric as a cut.
        mirrored = not (2 * linear + matrices.row_sums(weights)).any()
        function = Quadratic(linear, weights, unit, self._offset, mirrored)
        cover = (
            qubo_as_cover(linear, weights, CostScale(unit, 0, self._offset), backend, clock)
            if presolve == Presolve.RECAST and not self._stackable
            else None
        )
        return cover or QuadraticFormulation(function, backend, clock, bool(presolve))

    @property
    def _stackable(self) -> bool:
        return self.n <= MOST_VARIABLES

    @classmethod
    def _formulate_all(
        cls, problems: Sequence["QUBO"], backend: Backend, clock: Clock, presolve: int
    ) -> Sequence[Formulation]:
        if len(problems) == 1:
            return super()._formulate_all(problems, backend, clock, presolve)
        integers, units = zip(*(problem._integers() for problem in problems), strict=True)
        given = stacked(integers)
        linear = np.einsum("kii->ki", given).astype(np.int64)
        weights = given + given.transpose(0, 2, 1)
        np.einsum("kii->ki", weights)[:] = 0
        sizes = [problem.n for problem in problems]
        scales = [(unit, problem._offset) for unit, problem in zip(units, problems, strict=True)]
        return formulations_of(sizes, linear, weights, scales, backend, clock)

    def _integers(self) -> tuple[Any, int | float]:
        """Returns the matrix to be minimised, in fixed point, and its unit."""
        matrix: Any = self._matrix
        unit: int | float = 1
        # The first row is usually enough to show that integer entries have no common factor.
        if not (self._stackable and matrix.dtype.kind == "i" and np.gcd.reduce(matrix[0]) == 1):
            matrix, unit = integer_matrix(matrix)
        return (-matrix, -unit) if self.sense == "maximize" else (matrix, unit)

    @classmethod
    def _objectives(
        cls, problems: Sequence["QUBO"], solutions: Sequence[Ints]
    ) -> list[int | float]:
        given: list[Any] = [problem._matrix for problem in problems]
        if not all(p._stackable and p._matrix.dtype.kind == "i" for p in problems):
            return super()._objectives(problems, solutions)
        totals = []
        for part in matrices.blocks(len(given), 2048):
            stack, x = stacked(given[part]), stacked(solutions[part])
            sums = np.einsum("kij,kj->ki", stack, x.astype(stack.dtype))
            totals += (sums * x).sum(axis=1).tolist()
        return [total + problem._offset for total, problem in zip(totals, problems, strict=True)]

    def __repr__(self) -> str:
        entries = np.count_nonzero(matrices.values_of(self._matrix))
        return f"<QUBO {self.name or 'instance'}: {self.n} variables, {entries} entries>"


def _keyed_fields(fields: Any, couplings: Mapping[Any, Any], labels: Labels | None) -> Any:
    """Returns the fields as a dictionary, with keys of the kind that the couplings use."""
    if fields is None or isinstance(fields, Mapping) or frames.is_series(fields):
        return {} if fields is None else dict(fields.items())
    values = matrices.numbers(fields, "fields", 1).tolist()
    named = {label for pair in couplings if isinstance(pair, tuple) for label in pair}
    if labels and named <= set(labels) and len(labels) == len(values):
        return dict(zip(labels, values, strict=True))
    if values and not all(isinstance(label, int | np.integer) for label in named):
        raise InputError("the couplings have names, so fields must be a dictionary, or give labels")
    return dict(enumerate(values))
