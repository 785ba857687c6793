"""Weighted partial MAX-SAT, as the user states it."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.core.problem import Presolve, Problem, abridged
from gpugrasp.data import frames
from gpugrasp.data.axes import Axis
from gpugrasp.data.fixed_point import to_integers
from gpugrasp.data.labels import checked_labels
from gpugrasp.data.matrices import MAX_VARIABLES, absolute_sum, as_array, numbers
from gpugrasp.data.memory import check_declared_size
from gpugrasp.data.unused import Unused
from gpugrasp.errors import InputError, check_integer
from gpugrasp.lazy import scipy
from gpugrasp.problems.maxsat.formulation import MaxSatFormulation
from gpugrasp.problems.setcover.recast import formula_as_cover
from gpugrasp.spaces.bits import BitSpace


@dataclass(frozen=True)
class Clauses:
    """Clauses whose literals are laid end to end. Those are signed, and numbered from 1."""

    lengths: Ints
    literals: Ints

    @classmethod
    def of(cls, clauses: Any, name: str) -> "Clauses":
        if isinstance(clauses, Clauses):
            return clauses
        try:
            listed = [list(clause) for clause in clauses]
        except TypeError:
            raise InputError(f"{name} must be a list of lists of literals") from None
        lengths = np.array([len(clause) for clause in listed], np.int64)
        literals = as_array(list(itertools.chain.from_iterable(listed)), f"the literals of {name}")
        valid = (
            (literals != 0) & (np.abs(literals) <= MAX_VARIABLES) & (literals == np.rint(literals))
        )
        if literals.ndim != 1 or not valid.all():
            at = int(np.searchsorted(np.cumsum(lengths), np.argmin(valid), side="right"))
            raise InputError(f"{name}[{at}] is {listed[at]}; literals are +-1 to +-{MAX_VARIABLES}")
        return cls(lengths, literals.astype(np.int64))

    def select(self, keep: Host) -> "Clauses":
        return Clauses(self.lengths[keep], self.literals[np.repeat(keep, self.lengths)])

    def falsified(self, x: Ints) -> Host:
        # A negative literal indexes this from its end, where the negated values stand.
        truth = np.concatenate([[False], x == 1, x[::-1] != 1])
        holds = np.append(truth[self.literals], False)
        starts = np.cumsum(self.lengths) - self.lengths
        return np.asarray(~np.logical_or.reduceat(holds, starts) | (self.lengths == 0))


class MaxSAT(Problem):
    """Satisfy the hard clauses, and minimise the weight of the soft ones that are false.

    Parameters
    ----------
    clauses
        The soft clauses. Each lists literals as in DIMACS: 3 is variable 3, which is entry 2 of a
        solution, and -3 is its negation. A `CNF` or `WCNF` of PySAT is taken whole.
    weights
        One for each soft clause, all 1 by default. A negative weight rewards a false clause.
    hard
        The clauses that must hold.
    n
        The number of variables, by default the largest that appears.
    labels
        Names for the variables.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(MaxSAT([[1], [2]], [3, 4], hard=[[-1, -2]])).objective
    3
    """

    kind = "maxsat"

    def __init__(
        self,
        clauses: Iterable[Sequence[int]] | Clauses,
        weights: Any = None,
        *,
        hard: Iterable[Sequence[int]] | Clauses = (),
        n: int | None = None,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.sense = "minimize"
        check_integer("n", n, 1, MAX_VARIABLES)
        clauses, weights, hard, stated = _unpacked(clauses, weights, () if hard is None else hard)
        self._soft = Clauses.of(clauses, "clauses")
        self._hard = Clauses.of(hard, "hard")
        top = max(int(np.abs(c.literals).max(initial=1)) for c in (self._soft, self._hard))
        if n is not None and top > n:
            raise InputError(f"a clause has the variable {top}, but n is {n}")
        self.n = int(n or max(top, stated or 0))
        check_declared_size(
            self.n, len(self._soft.literals) + len(self._hard.literals), "variables"
        )
        self._space = BitSpace(self.n)
        self.labels = checked_labels(labels, self.n)
        if frames.is_series(weights) or isinstance(weights, Mapping):
            own = (
                frames.index_labels(cast(Any, clauses).index) if frames.is_series(clauses) else None
            )
            weights = Axis(len(self._soft.lengths), own=own).vector(weights, "weights")
        self._weights, self._factor = _weights(weights, len(self._soft.lengths))

    def _objective(self, solution: Ints) -> int | float:
        total: int | float = self._weights[self._soft.falsified(solution)].sum().item()
        return total * self._factor

    def _violations(self, solution: Ints) -> list[str]:
        violated = np.flatnonzero(self._hard.falsified(solution)).tolist()
        return abridged(
            (f"hard clause {c} {self._clause(c)} is false" for c in violated), len(violated)
        )

    def _clause(self, index: int) -> list[int]:
        begin = int(self._hard.lengths[:index].sum())
        return list(
            self._hard.literals[begin : begin + min(self._hard.lengths[index], 20)].tolist()
        )

    def _obstacles(self) -> list[str]:
        hard = self._hard
        messages = [f"hard clause {c} is empty" for c in np.flatnonzero(hard.lengths == 0)]
        units = hard.select(hard.lengths == 1).literals
        messages += [
            f"the hard clauses [{v}] and [{-v}] conflict"
            for v in np.intersect1d(units[units > 0], -units)
        ]
        return abridged(messages, len(messages))

    def _data(self) -> tuple[Any, ...]:
        lists = (*vars(self._soft).values(), *vars(self._hard).values())
        return self.n, *lists, self._weights, self._factor

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        # A clause with a negative weight becomes one clause for each of its literals.
        longest = self._soft.lengths[self._weights < 0].max(initial=0)
        weights, fixed = to_integers(self._weights, "weights", times=1 + int(longest))
        clauses, weights, reward = _without_rewards(self._soft, weights.astype(np.int64))
        used = np.zeros(self.n, bool)
        used[np.abs(np.concatenate([self._hard.literals, clauses.literals])) - 1] = True
        unused = Unused.among(used)
        hard, _ = _signs(self._hard, self.n)
        soft, kept = _signs(clauses, self.n)
        if unused:
            hard, soft = hard[:, unused.kept], soft[:, unused.kept]
        weights = weights[kept]
        lengths = np.diff(soft.indptr)
        # A clause of one literal is a linear cost, and an empty one a constant.
        linear = np.zeros(soft.shape[1], np.int64)
        single = soft[lengths == 1]
        np.add.at(linear, single.indices, -weights[lengths == 1] * single.data)
        constant = int(weights[lengths == 0].sum() + weights[lengths == 1][single.data > 0].sum())
        longer = (lengths > 1) & (weights > 0)
        signs = scipy.sparse.csr_array(scipy.sparse.vstack([hard, soft[longer]], format="csr"))
        scale = CostScale(fixed.unit * self._factor, constant + reward)
        cover = (
            formula_as_cover(signs, weights[longer], linear, scale, backend, clock)
            if presolve == Presolve.RECAST and not unused
            else None
        )
        return cover or MaxSatFormulation(signs, weights[longer], linear, scale, unused, backend)

    def __repr__(self) -> str:
        counts = f"{len(self._weights)} soft and {len(self._hard.lengths)} hard clauses"
        return f"<MaxSAT {self.name or 'instance'}: {self.n} variables, {counts}>"


def _unpacked(clauses: Any, weights: Any, hard: Any) -> tuple[Any, Any, Any, int | None]:
    """Returns the soft clauses, their weights, the hard ones, and n if PySAT states it."""
    if getattr(clauses, "atms", None) or getattr(clauses, "atmosts", None):
        raise InputError("the formula has cardinality constraints; encode them as clauses first")
    if not hasattr(clauses, "wght"):
        return clauses, weights, hard, getattr(clauses, "nv", None) or None
    if weights is not None:
        raise InputError("the formula has weights of its own, so leave weights out")
    return clauses.soft, clauses.wght, [*clauses.hard, *hard], clauses.nv or None


def _without_rewards(clauses: Clauses, weights: Ints) -> tuple[Clauses, Ints, int]:
    """Returns equivalent clauses with no negative weight, their weights, and a constant.

    A reward for a false clause is a constant, plus as large a cost for a true one. A true clause
    has exactly one first true literal, and a new clause for each literal is false just then.
    """
    if weights.min(initial=0) >= 0:
        return clauses, weights, 0
    rewarded = clauses.select(weights < 0)
    rewards = weights[weights < 0]
    if absolute_sum(rewards * (1.0 + rewarded.lengths)) + absolute_sum(weights) >= LIMIT:
        raise InputError("the negative weights could overflow 64 bits; scale them down")
    parts = np.split(rewarded.literals, np.cumsum(rewarded.lengths)[:-1])
    added = Clauses.of([[*p[:k], -p[k]] for p in parts for k in range(len(p))], "clauses")
    kept = clauses.select(weights >= 0)
    joined = Clauses(
        np.concatenate([kept.lengths, added.lengths]),
        np.concatenate([kept.literals, added.literals]),
    )
    costs = np.concatenate([weights[weights >= 0], np.repeat(-rewards, rewarded.lengths)])
    return joined, costs, int(rewards.sum())


def _weights(given: Any, count: int) -> tuple[Host, int]:
    """Returns the weights and a factor. That is 1, unless their sum would overflow 64 bits and
    they have been divided by it."""
    factor = 1
    if isinstance(given, list | tuple | np.ndarray) and len(given) == count > 0:
        whole = (
            given.dtype.kind in "iu"
            if isinstance(given, np.ndarray)
            else all(type(w) is int for w in given)
        )
        if whole and np.ndim(given) == 1 and np.abs(np.array(given, np.float64)).sum() >= LIMIT:
            factor = math.gcd(*map(int, given))
            given = [int(weight) // factor for weight in given]
            if sum(map(abs, given)) >= LIMIT:
                raise InputError(
                    f"the soft weights sum to {sum(given) * factor}, which would overflow 64 bits "
                    "in the search; keep the sum below 2^58, or make the heaviest clauses hard"
                )
    weights = numbers(np.ones(count, int) if given is None else given, "weights", 1)
    if len(weights) != count:
        raise InputError(f"there are {count} clauses but {len(weights)} weights")
    return weights if weights.dtype.kind == "f" else weights.astype(np.int64), factor


def _signs(clauses: Clauses, n: int) -> tuple[Any, Host]:
    """Returns the matrix of +-1 without repeats or tautologies, and which clauses it keeps."""
    starts = np.concatenate([[0], np.cumsum(clauses.lengths)])
    # Repeats add up, so the two signs are counted in separate halves of a word.
    marks = np.where(clauses.literals > 0, 1, 1 << 32)
    signs = scipy.sparse.csr_array(
        (marks, np.abs(clauses.literals) - 1, starts), (len(starts) - 1, n)
    )
    signs.sum_duplicates()
    negative = signs.data >> 32 > 0
    positive = signs.data & 0xFFFFFFFF > 0
    kept = np.ones(signs.shape[0], bool)
    tautologies = np.searchsorted(signs.indptr, np.flatnonzero(negative & positive), "right") - 1
    kept[tautologies] = False
    signs.data = np.where(positive, 1, -1).astype(np.int8)
    return signs if kept.all() else signs[kept], kept
