"""The small and stable view of the context that a user's own strategy is given."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.core.context import Batch, Context, better_rows
from gpugrasp.core.problem import plain_solution
from gpugrasp.core.revision import holding
from gpugrasp.core.states import Partial, State
from gpugrasp.errors import InputError
from gpugrasp.strategies.scoring import score


class Toolbox:
    """All that a strategy of your own needs, for one instance and one step of a round.

    gpugrasp makes it, and passes it to your `build`, `improve` or `relink`. Arrays are those of
    the back end, so code that keeps to the functions of `xp` also runs on a GPU.

    Attributes
    ----------
    xp : module
        The back end's array API namespace, such as NumPy's or CuPy's.
    round : int
        The number of the round, from 1.
    effort : float
        A factor that grows from 1, round by round. Scale the length of a search by it.
    size : int
        The number of entries in a row of `Batch.x`.
    moves : int
        The number of moves, and so of columns in `State.deltas()`.
    blocked : int
        The delta of a move that is not allowed. It is larger than every real delta.
    """

    blocked = BLOCKED

    def __init__(self, _context: Context) -> None:
        self._context = _context
        self._formulation = _context.formulation
        self.xp: Any = _context.xp
        self.round = _context.round
        self.effort = _context.effort(self._formulation)
        self.size = self._formulation.size
        self.moves = self._formulation.moves.count

    def steps(self, limit: float | None = None) -> Iterator[int]:
        """Counts from 0, and ends early when the run must stop. Loop over this to keep to time.

        Parameters
        ----------
        limit : float, optional
            The most steps. With None, only the clock or your own `break` ends the loop.
        """
        return self._context.steps(None if limit is None else math.ceil(limit))

    def uniform(self, rows: int, columns: int) -> Array:
        """Random float32 numbers in [0, 1), which the seed fixes on every back end.

        Parameters
        ----------
        rows, columns : int
            The shape of the result. Give a row to each trajectory.
        """
        keys = self._context.keys(rows)[:, None]
        # A float32 holds the leading 24 of a random number's 31 bits.
        leading = rng.draw(keys, 0, self._context.backend.arange(columns)[None, :]) >> 7
        return self._context.backend.cast(leading, "float32") / (1 << 24)

    def partial(self, count: int) -> Partial:
        """Empty solutions, to which a construction adds.

        Parameters
        ----------
        count : int
            The number of solutions.
        """
        return self._formulation.partial(count, self._context.clock)

    def state(self, batch: Batch) -> State:
        """A copy of the solutions that can score moves and apply them.

        Parameters
        ----------
        batch : Batch
            The solutions.
        """
        return self._formulation.state(batch.x, self._context.clock)

    def better(self, first: Batch | State, second: Batch | State) -> Batch:
        """A new batch with the better solution of each row.

        Parameters
        ----------
        first, second : Batch or State
            The two to compare. The first wins ties.
        """
        return better_rows(self._context, Batch(first.x, first.cost), Batch(second.x, second.cost))

    def decode(self, batch: Batch | State) -> list[NDArray[np.int64]]:
        """Each row as a solution of the problem, in the form of `Result.solution`.

        Parameters
        ----------
        batch : Batch or State
            The solutions.
        """
        return [self._formulation.decode(row) for row in self._context.backend.get(batch.x)]

    def encode(self, solutions: Iterable[ArrayLike]) -> Batch:
        """A scored batch, from solutions of the problem.

        Parameters
        ----------
        solutions : iterable of array-like
            The solutions, each in the form of `Result.solution`.
        """
        problem = self._context.problems[int(self._context.instances[0])]
        plain = [plain_solution(problem, solution) for solution in solutions]
        if holding(self._formulation, plain) is not self._formulation:
            raise InputError(
                "a solution uses what the presolve has left out; pass Config(presolve=False)"
            )
        rows = np.stack([self._formulation.encode(solution) for solution in plain])
        return self._scored(self._context.backend.put(rows), len(plain), "encode")

    def _scored(self, x: Any, rows: int, origin: str) -> Batch:
        """Kernels trust their input, so whatever a user's code returns is checked first."""
        backend, formulation = self._context.backend, self._formulation
        shape = tuple(getattr(x, "shape", ()))
        if shape != (rows, formulation.size):
            found = f"shape {shape}" if shape else type(x).__name__
            raise InputError(
                f"{origin} must give rows of shape {(rows, formulation.size)}, not {found}"
            )
        host = backend.get(x)
        dtype = formulation.space.dtype
        valid = formulation.space.valid(host) & (host == host.astype(dtype)).all(axis=1)
        if not valid.all():
            row = np.array2string(host[np.argmin(valid)], threshold=30, max_line_width=1000)
            raise InputError(f"{origin} gave the row {row}, which is no solution of this problem")
        return score(self._context, backend.cast(x, dtype))
