"""Makes an integer program from dimod's constrained quadratic model, without importing dimod."""

from typing import Any

from gpugrasp.errors import InputError
from gpugrasp.problems.integer.polynomials import Polynomial, bounds_of, from_polynomials
from gpugrasp.problems.integer.problem import IntegerProgram


class NearestMissProgram(IntegerProgram):
    """A constraint that can never hold does not stop the search, which then finds a near miss."""

    def _obstacles(self) -> list[str]:
        return super()._obstacles() if (self._program.lower > self._program.upper).any() else []


def from_cqm(cqm: Any, kind: type[IntegerProgram] = IntegerProgram) -> IntegerProgram:
    """The model must have no spin variables."""
    index = {label: j for j, label in enumerate(cqm.variables)}

    def polynomial(model: Any) -> Polynomial:
        pairs = {tuple(sorted((index[u], index[v]))): bias for u, v, bias in model.iter_quadratic()}
        return (
            {(index[v],): bias for v, bias in model.iter_linear()}
            | pairs
            | {(): float(model.offset)}
        )

    constraints = []
    for label, each in cqm.constraints.items():
        if each.lhs.is_soft():
            raise InputError(f"constraint {label!r} is soft; add its penalty to the objective")
        constraints.append((polynomial(each.lhs), *bounds_of(each.sense.value, float(each.rhs))))
    return from_polynomials(
        list(index),
        polynomial(cqm.objective),
        constraints,
        kind,
        bounds=([cqm.lower_bound(v) for v in index], [cqm.upper_bound(v) for v in index]),
        integrality=[cqm.vartype(v).name != "REAL" for v in index],
        row_labels=list(cqm.constraints),
    )
