"""The three kinds of strategy, as users extend them."""

from abc import ABC, abstractmethod
from typing import ClassVar

from gpugrasp.backends.arrays import Array
from gpugrasp.core.context import Batch
from gpugrasp.core.states import State
from gpugrasp.strategies.toolbox import Toolbox


class Strategy:
    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if not cls.__module__.startswith("gpugrasp.") and "name" not in vars(cls):
            cls.name = cls.__name__


class Construction(Strategy, ABC):
    """The randomised greedy step of a round. Subclass it to write your own.

    Examples
    --------
    >>> import gpugrasp
    >>> class Noisy(gpugrasp.Construction):
    ...     def build(self, tools, count):
    ...         partial = tools.partial(count)
    ...         for _ in tools.steps():
    ...             if not partial.width or not tools.xp.any(partial.count > 0):
    ...                 break
    ...             slot = tools.uniform(count, 1)[:, 0] * partial.count
    ...             partial.add(tools.xp.astype(slot, tools.xp.int64), partial.count > 0)
    ...         return partial.solutions()
    >>> gpugrasp.solve(gpugrasp.QUBO([[-1, 3], [0, -2]]), construction=Noisy(), rounds=1).objective
    -2
    """

    @abstractmethod
    def build(self, tools: Toolbox, count: int) -> Array | Batch:
        """Makes new solutions. They need not be feasible, as a repair step follows.

        Parameters
        ----------
        tools : Toolbox
            The instance, the clock and random numbers.
        count : int
            How many solutions to make.

        Returns
        -------
        array of shape [count, tools.size], or Batch
            The solutions, as `Partial.solutions` or `Toolbox.encode` gives them.
        """


class LocalSearch(Strategy, ABC):
    """The improving step of a round, which also follows relinking. Subclass it to write your own.

    Examples
    --------
    >>> import gpugrasp
    >>> class Descent(gpugrasp.LocalSearch):
    ...     def improve(self, tools, batch):
    ...         state = tools.state(batch)
    ...         for _ in tools.steps():
    ...             deltas = state.deltas()
    ...             improves = tools.xp.min(deltas, axis=1) < 0
    ...             if not tools.xp.any(improves):
    ...                 break
    ...             state.apply(tools.xp.argmin(deltas, axis=1), improves)
    ...         return state
    >>> gpugrasp.solve(gpugrasp.QUBO([[-1, 3], [0, -2]]), local_search=Descent()).objective
    -2
    """

    @abstractmethod
    def improve(self, tools: Toolbox, batch: Batch) -> Batch | State:
        """Searches from each solution.

        Parameters
        ----------
        tools : Toolbox
            The instance, the clock and random numbers.
        batch : Batch
            Where to start, with a row for each trajectory.

        Returns
        -------
        Batch or State
            It has as many rows, which are checked and scored again.
        """


class Relinking(Strategy, ABC):
    """The step that combines two solutions. Subclass it to write your own.

    Examples
    --------
    >>> import gpugrasp
    >>> class Crossover(gpugrasp.Relinking):
    ...     def relink(self, tools, batch, guides):
    ...         keep = tools.uniform(len(batch), tools.size) < 0.5
    ...         return tools.xp.where(keep, batch.x, guides.x)
    >>> gpugrasp.solve(gpugrasp.QUBO([[-1, 3], [0, -2]]), relinking=Crossover()).objective
    -2
    """

    @abstractmethod
    def relink(self, tools: Toolbox, batch: Batch, guides: Batch) -> Array | Batch | State:
        """Makes one solution from each pair. The local search then starts from it.

        Parameters
        ----------
        tools : Toolbox
            The instance, the clock and random numbers.
        batch, guides : Batch
            The two solutions of each pair, row by row. Where several rows stand for one
            solution, as for a cut and its complement, each guide is the nearest of those.

        Returns
        -------
        array of shape [len(batch), tools.size], Batch or State
            The new solutions, which are checked and scored again.
        """
