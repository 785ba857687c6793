"""An integer program from dimod's constrained quadratic model, importing nothing of dimod."""

from typing import Any

import numpy as np

from gpugrasp.errors import InputError
from gpugrasp.problems.integer.arguments import from_entries
from gpugrasp.problems.integer.problem import IntegerProgram


class SearchedAnyway(IntegerProgram):
    """A row that can never hold does not stop the search, so it finds a nearest miss."""

    def _obstacles(self) -> list[str]:
        return super()._obstacles() if (self._program.lower > self._program.upper).any() else []


def from_cqm(cqm: Any, kind: type[IntegerProgram] = IntegerProgram) -> IntegerProgram:
    """Its variables must be no spins."""
    variables = list(cqm.variables)
    n = len(variables)
    index = {label: j for j, label in enumerate(variables)}
    products: dict[tuple[int, ...], int] = {}
    entries, least, most = [], [], []
    for row, (label, constraint) in enumerate(cqm.constraints.items()):
        left = constraint.lhs
        if left.is_soft():
            raise InputError(f"constraint {label!r} is soft; add its penalty to the objective")
        entries += [(row, index[v], bias) for v, bias in left.iter_linear()]
        for u, v, bias in left.iter_quadratic():
            factors = tuple(sorted((index[u], index[v])))
            entries.append((row, n + products.setdefault(factors, len(products)), bias))
        bound = float(constraint.rhs - left.offset)
        least.append(-np.inf if constraint.sense.value == "<=" else bound)
        most.append(np.inf if constraint.sense.value == ">=" else bound)
    costs = np.zeros(n + len(products))
    for v, bias in cqm.objective.iter_linear():
        costs[index[v]] = bias
    pairs = [(index[u], index[v], bias) for u, v, bias in cqm.objective.iter_quadratic()]
    return kind(
        costs,
        Q=from_entries(pairs, n, n),
        constraints=(from_entries(entries, len(least), len(costs)), least, most),
        bounds=([cqm.lower_bound(v) for v in variables], [cqm.upper_bound(v) for v in variables]),
        offset=float(cqm.objective.offset),
        integrality=[cqm.vartype(v).name != "REAL" for v in variables],
        products=products,
        labels=variables,
        row_labels=list(cqm.constraints),
    )
