"""Quadratic unconstrained binary optimisation, and its Ising form."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from gpugrasp.backends.arrays import LIMIT, Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data import inputs, matrices
from gpugrasp.data.labels import Labels
from gpugrasp.errors import InputError, check_flag, check_number
from gpugrasp.problems.quadratic.model import Quadratic, QuadraticModel, integer_matrix
from gpugrasp.protocols.model import Model
from gpugrasp.protocols.problem import Problem
from gpugrasp.spaces.bits import Bits


class QUBO(Problem):
    """Minimise or maximise x'Qx + offset over bits x.

    Parameters
    ----------
    matrix
        Q, which is dense, SciPy sparse, a frame, or a dictionary {(u, v): weight}. Every entry
        counts once, as it stands, so Q need not be symmetric or triangular.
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
        found: Labels | None
        if isinstance(matrix, Mapping) and not hasattr(matrix, "tocoo"):
            found, ends, weights = inputs.pair_entries(matrix)
            matrix = matrices.from_entries(len(found), ends[:, 0], ends[:, 1], weights, "Q")
        else:
            matrix, found = inputs.square_table(matrix, "Q")
        self._matrix = matrices.square(matrix, "Q")
        self.n = int(self._matrix.shape[0])
        self.labels = inputs.labels_of(labels, found, self.n)
        self._space = Bits(self.n)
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
        if isinstance(couplings, Mapping) and not hasattr(couplings, "tocoo"):
            fields = fields if isinstance(fields, Mapping) else dict(enumerate(fields))
            labels, ends, weights = inputs.pair_entries(couplings, fields)
            couplings = matrices.from_entries(len(labels), ends[:, 0], ends[:, 1], weights, "J")
            fields = [fields.get(label, 0) for label in labels]
        h = matrices.numbers(fields, "fields", 1)
        j = matrices.square(couplings, "couplings")
        if len(h) != j.shape[0]:
            raise InputError(f"there are {len(h)} fields, but couplings has shape {j.shape}")
        h = matrices.widened(h)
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

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        matrix, unit = integer_matrix(self._matrix)
        if self.sense == "maximize":
            matrix = -matrix
            unit = -unit
        linear = matrix.diagonal().astype(np.int64)
        weights = matrices.stored(matrices.plus_transpose(matrix))
        # An Ising model with no fields is as symmetric as a cut.
        mirrored = not (2 * linear + matrices.row_sums(weights)).any()
        function = Quadratic(linear, weights, unit, self._offset, mirrored)
        return QuadraticModel(function, backend, clock, presolve)

    def __repr__(self) -> str:
        entries = np.count_nonzero(matrices.values_of(self._matrix))
        return f"<QUBO {self.name or 'instance'}: {self.n} variables, {entries} entries>"
