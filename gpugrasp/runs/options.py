"""The options of a run, checked once."""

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

_COPIES = 12  # of a batch's solutions that may be alive at once


@functools.cache
def _parameters(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def check_keywords(caller: str, given: Iterable[str], function: Callable[..., Any]) -> None:
    """Raises a TypeError, with a suggestion, for a keyword that `function` does not take."""
    names = _parameters(function)
    for name in given:
        if name not in names:
            raise TypeError(f"{caller}() got an {unknown('option', name, names)}")


def suggesting_keywords(function: Callable[P, R]) -> Callable[P, R]:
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
        """From keyword arguments with the names that `solve` has."""
        get = given.get
        check_integer("seed", get("seed"), 0, 2**64 - 1)
        check_integer("batch_size", get("batch_size"), 1, 2**24)
        check_integer("threads", get("threads"), 1, 4096)
        check_flag("handle_signals", get("handle_signals"))
        roles = {role: get(role) for role in ("construction", "local_search", "relinking")}
        return cls(
            StopRules(get("time_limit"), get("rounds"), get("target"), get("stall")).or_default(),
            load_config(get("config"), preset=get("preset"), **roles),
            secrets.randbits(31) if get("seed") is None else int(given["seed"]),
            get("seed") is not None,
            get("batch_size"),
            get("backend", "auto"),
            str(get("device")) if hasattr(get("device"), "type") else get("device"),  # PyTorch's
            get("threads"),
            get("handle_signals") is not False,
        )

    @property
    def presolve(self) -> Presolve:
        return presolve_level(self.config.presolve is not False, leaves_it_open(self.config))

    @property
    def pins_the_batch(self) -> bool:
        """Whether the answer must not depend on the device that `auto` finds faster."""
        return self.rules.rounds is not None or self.batch_size is not None

    def open(self, clock: Clock) -> Backend:
        return open_backend(self.backend, self.device, self.threads, clock)


def fitting_batch(
    formulation: Formulation, plan: Plan, asked: int | None, alone: bool = True
) -> int:
    """The batch asked for if it fits, or else the default.

    The default ignores `threads`, which must not change a result. An instance that shares its
    launches needs no large batch to fill a device.
    """
    backend = formulation.backend
    row = _COPIES * formulation.size * (1 if formulation.space.dtype == "int8" else 4)
    if not (backend.kernels and formulation.kernel):
        row += (
            48 * formulation.moves.count + 16 * formulation.work.load // formulation.size
        )  # the array code's state
    room = backend.total_bytes() // row
    if asked is not None:
        if asked > room:
            raise InputError(
                f"batch_size {asked} needs about {asked * row} bytes, but only "
                f"{backend.total_bytes()} are there; use at most {room}"
            )
        return int(asked)
    cores = min(max(core_count(), 2), 32) if alone else 2
    search = plan.local_search
    wanted = GROUP * cores if search.lanes(formulation) else formulation.tunings[0].population
    if formulation.work.load > 20_000:  # smaller searches end before more threads would start
        wanted = -(-wanted // cores) * cores
    if alone and backend.kernels and formulation.kernel:
        filling = backend.kernels.filling_batch(
            search.threads(formulation), search.lanes(formulation)
        )
        wanted = filling or wanted
    elif alone:
        wanted = max(wanted, backend.trajectories)
    return max(min(wanted, room // GROUP * GROUP), min(wanted, room, GROUP), 1)
