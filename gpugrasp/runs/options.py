"""Checks the options of a run, and chooses its batch size."""

import functools
import inspect
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from gpugrasp.backends import open_backend
from gpugrasp.backends.arrays import Backend, core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import GROUP
from gpugrasp.config import Config, load_config
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Presolve, Problem
from gpugrasp.engine.plan import Plan, leaves_it_open, presolve_level
from gpugrasp.engine.stopping import StopRules
from gpugrasp.errors import InputError, check_flag, check_integer, unknown

P = ParamSpec("P")
R = TypeVar("R")

_COPIES = 12  # This many copies of a batch's solutions may be alive at once.
_PARALLEL_LOAD = 20_000  # A search with less work ends before more threads would start.


@functools.cache
def _parameters(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def check_keywords(caller: str, given: Iterable[str], function: Callable[..., Any]) -> None:
    """Raises a TypeError, with a suggestion, for a keyword that `function` does not take."""
    names = _parameters(function)
    for name in given:
        if name not in names:
            raise TypeError(f"{caller}() got an {unknown('option', name, names)}")


def with_keyword_suggestions(function: Callable[P, R]) -> Callable[P, R]:
    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        check_keywords(function.__name__, kwargs, function)
        return function(*args, **kwargs)

    return checked


def check_problem_type(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, such as MaxCut(graph) or read(path), not {type(problem).__name__}"
        )


@dataclass(frozen=True)
class Options:
    rules: StopRules
    config: Config
    seed: int
    seed_given: bool
    batch_size: int | None
    backend: str
    device: str | int | None
    threads: int | None
    handle_signals: bool = True

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Checks and converts keyword arguments that have the names of those of `solve`."""
        get = given.get
        check_integer("seed", get("seed"), 0, 2**64 - 1)
        check_integer("batch_size", get("batch_size"), 1, 2**24)
        check_integer("threads", get("threads"), 1, 4096)
        check_flag("handle_signals", get("handle_signals"))
        roles = {role: get(role) for role in ("construction", "local_search", "relinking")}
        return cls(
            rules=StopRules(*map(get, ("time_limit", "rounds", "target", "stall"))).or_default(),
            config=load_config(get("config"), preset=get("preset"), **roles),
            seed=secrets.randbits(31) if get("seed") is None else int(given["seed"]),
            seed_given=get("seed") is not None,
            batch_size=get("batch_size"),
            backend=get("backend", "auto"),
            # A `torch.device` is recognised by its attribute `type`.
            device=str(get("device")) if hasattr(get("device"), "type") else get("device"),
            threads=get("threads"),
            handle_signals=get("handle_signals") is not False,
        )

    @property
    def presolve(self) -> Presolve:
        return presolve_level(self.config.presolve is not False, leaves_it_open(self.config))

    @property
    def fixes_batch_size(self) -> bool:
        """It is true if the answer must not depend on the device that `auto` finds faster."""
        return self.rules.rounds is not None or self.batch_size is not None

    def open(self, clock: Clock) -> Backend:
        return open_backend(self.backend, self.device, self.threads, clock)


def fitting_batch(
    formulation: Formulation, plan: Plan, asked: int | None, alone: bool = True
) -> int:
    """Returns the batch size that was asked for, after checking that it fits, or else the default.

    The default ignores `threads`, which must not change a result. An instance that shares its
    launches needs no large batch to fill a device.
    """
    backend = formulation.backend
    launcher = backend.kernels if formulation.kernel else None
    row_bytes = _COPIES * formulation.size * (1 if formulation.space.dtype == "int8" else 4)
    if not launcher:  # Array code keeps a state with several numbers for each move.
        row_bytes += 48 * formulation.moves.count + 16 * formulation.work.load // formulation.size
    capacity = backend.total_bytes() // row_bytes
    if asked is not None:
        if asked > capacity:
            raise InputError(
                f"batch_size {asked} needs about {asked * row_bytes} bytes, but only "
                f"{backend.total_bytes()} are there; use at most {capacity}"
            )
        return int(asked)
    cores = min(max(core_count(), 2), 32) if alone else 2
    search = plan.local_search
    lanes = search.lanes(formulation)
    wanted = GROUP * cores if lanes else formulation.tunings[0].population
    if formulation.work.load > _PARALLEL_LOAD:
        wanted = -(-wanted // cores) * cores  # Each core gets the same number of trajectories.
    if alone and launcher:
        wanted = launcher.filling_batch(search.threads(formulation), lanes) or wanted
    elif alone:
        wanted = max(wanted, backend.trajectories)
    return max(min(wanted, capacity // GROUP * GROUP), min(wanted, capacity, GROUP), 1)
