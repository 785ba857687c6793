"""Makes an integer program from polynomials, as LP files, OPB files and dimod give them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.problem import IntegerProgram

# A key lists the variables of a term, with ~j for 1 - x[j]. The constant's key is ().
Polynomial = dict[tuple[int, ...], float]
Constraint = tuple[Polynomial, float, float]  # The numbers are its lower and its upper bound.


def bounds_of(relation: str, value: float) -> tuple[float, float]:
    return -np.inf if relation == "<=" else value, np.inf if relation == ">=" else value


def from_polynomials(
    labels: Sequence[Hashable],
    objective: Polynomial,
    constraints: Sequence[Constraint],
    kind: type[IntegerProgram] = IntegerProgram,
    **options: Any,
) -> IntegerProgram:
    """The objective's plain pairs go into Q. Any other product gets a column of its own."""
    n = len(labels)
    products: dict[tuple[int, ...], int] = {}
    pairs = {key: value for key, value in objective.items() if len(key) == 2 and min(key) >= 0}
    costs = {key: value for key, value in objective.items() if key not in pairs}
    entries = [
        (
            i,
            key[0]
            if len(key) == 1 and key[0] >= 0
            else n + products.setdefault(key, len(products)),
            value,
        )
        for i, terms in enumerate([costs, *(terms for terms, _, _ in constraints)])
        for key, value in terms.items()
        if key
    ]
    matrix = _sparse(entries, 1 + len(constraints), n + len(products))  # The costs come first.
    least = [low - terms.get((), 0) for terms, low, _ in constraints]
    most = [high - terms.get((), 0) for terms, _, high in constraints]
    return kind(
        matrix[:1].toarray()[0],
        Q=_sparse([(j, k, value) for (j, k), value in pairs.items()], n, n),
        constraints=(matrix[1:], least, most),
        offset=objective.get((), 0),
        products=products,
        labels=labels,
        **options,
    )


def _sparse(entries: list[tuple[int, int, float]], height: int, width: int) -> Any:
    rows, columns, values = np.array(entries, float).reshape(-1, 3).T
    return scipy.sparse.csr_array(
        (values, (rows.astype(int), columns.astype(int))), (height, width)
    )
