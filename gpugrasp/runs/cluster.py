"""Dask clusters: starting or joining one, and running tasks that survive the loss of a worker."""

import contextlib
import logging
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from gpugrasp.backends.arrays import core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.driver import gpu_count
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.engine.plan import make_plan
from gpugrasp.errors import BackendError, InputError, require
from gpugrasp.runs.options import Options, fitting_batch

_PATIENCE = 30  # seconds to wait for a scheduler, or for its first worker
_POLL = 0.1
_WORKER_NAME = "gpugrasp-{}-{}"  # its number, and its device
_RETRIES = 2  # of a task that Dask gave up on, since workers died while they held it


def _distributed() -> Any:
    return require("distributed", "cluster", "a cluster")


def local_options(options: Options) -> Options:
    """On a worker of a local cluster, the options with that worker's device."""
    name = str(_distributed().get_worker().name)
    if not name.startswith("gpugrasp-"):
        return options
    return replace(options, device=name.split("-", 2)[2])


def _default_batch(problem: Problem, options: Options) -> int:
    backend = local_options(options).open(Clock())
    with backend.in_use():
        formulation = queries.formulate(problem, backend, Clock(), options.presolve)
        return fitting_batch(formulation, make_plan(options.config, formulation), None)


class Workers:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._shared: tuple[Problem, Any] | None = None
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (TimeoutError, OSError):
            raise BackendError(f"the cluster has had no worker for {_PATIENCE} s") from None
        self.count = len(client.nthreads())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def share(self, problem: Problem) -> Any:
        """A handle that takes the problem to each worker once. Unlike scattered data, it can be
        made again if every worker that holds it dies."""
        if self._shared is None or self._shared[0] is not problem:
            import cloudpickle

            self._shared = problem, self.submit(pickle.loads, cloudpickle.dumps(problem))
        return self._shared[1]

    def default_batch(self, problem: Problem, options: Options) -> int:
        return int(self.submit(_default_batch, self.share(problem), options).result())

    def gather(
        self,
        function: Callable[..., Any],
        first: Any,
        items: list[Any],
        give_up: Callable[[], bool],
    ) -> list[Any]:
        """function(first, item) for each item, in order; or nothing, once `give_up` says so."""
        tasks = ((at, (first, item)) for at, item in enumerate(items))
        done = dict(self.stream(function, tasks, give_up, len(items)))
        for outcome in done.values():
            if isinstance(outcome, Exception):
                raise outcome
        return [done[at] for at in range(len(items))] if len(done) == len(items) else []

    def stream(
        self,
        function: Callable[..., Any],
        tasks: Iterable[tuple[Any, tuple[Any, ...]]],
        give_up: Callable[[], bool],
        window: int,
    ) -> Iterator[tuple[Any, Any]]:
        """Yields each task's tag with its value or its exception, as they finish. At most
        `window` tasks are in flight."""
        distributed = _distributed()
        waiting = iter(tasks)
        flying: dict[Any, tuple[Any, tuple[Any, ...], int]] = {}
        try:
            while not give_up():
                while len(flying) < window and (task := next(waiting, None)):
                    flying[self.submit(function, *task[1])] = (*task, 0)
                if not flying:
                    return
                with contextlib.suppress(TimeoutError), self._client.as_current():
                    distributed.wait(list(flying), _POLL, "FIRST_COMPLETED")
                for future in [future for future in flying if future.done()]:
                    tag, arguments, losses = flying.pop(future)
                    try:
                        outcome = future.result()
                    except Exception as error:
                        if isinstance(error, distributed.KilledWorker) and losses < _RETRIES:
                            flying[self.submit(function, *arguments)] = (tag, arguments, losses + 1)
                            continue
                        outcome = error
                    yield tag, outcome
        finally:
            self._client.cancel(list(flying))


def _device_list(devices: Sequence[str | int] | str) -> list[str]:
    if devices == "all":
        if not gpu_count():
            raise BackendError("devices 'all' found no GPU; for CPU workers, list them: cpu,cpu")
        return [str(number) for number in range(gpu_count())]
    if not isinstance(devices, str | list | tuple | range):
        raise InputError(f"devices must be 'all' or a list such as [0, 1], not {devices!r}")
    names = [str(d).strip() for d in (devices.split(",") if isinstance(devices, str) else devices)]
    for name in names or [""]:
        number = name.removeprefix("cuda:")
        if name != "cpu" and not number.isdecimal():
            raise InputError(f"a device is a GPU's number or 'cpu', not {name!r}")
        if name != "cpu" and int(number) >= gpu_count():
            raise BackendError(f"there is no GPU {number}; {gpu_count()} are visible")
    return [name.removeprefix("cuda:") for name in names]


def worker_threads(options: Options, devices: Sequence[str | int] | str | None) -> Options:
    """Local workers share this machine's cores."""
    if devices is None or options.threads is not None:
        return options
    return replace(options, threads=max(1, core_count() // len(_device_list(devices))))


@contextlib.contextmanager
def connect(
    devices: Sequence[str | int] | str | None, scheduler: str | None, client: Any
) -> Iterator[Workers | None]:
    """Yields None if no cluster is asked for. One that is started here is closed here."""
    asked = sum(option is not None for option in (devices, scheduler, client))
    if asked > 1:
        raise InputError("give only one of devices, scheduler and client")
    if not asked or client is not None:
        if asked and not isinstance(client, _distributed().Client):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        yield Workers(client) if asked else None
        return
    distributed = _distributed()
    with contextlib.ExitStack() as stack:
        address = scheduler
        if devices is not None:
            address = stack.enter_context(_local_cluster(distributed, _device_list(devices)))
        try:
            client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        except ValueError as error:
            raise InputError(f"scheduler {scheduler!r} is not an address: {error}") from None
        except OSError as error:
            raise BackendError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        yield Workers(stack.enter_context(client))


def _local_cluster(distributed: Any, devices: list[str]) -> Any:
    # Dask serves a few HTTP routes even with no dashboard, so those need the address too.
    private = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL} | private
    # A terminal sends Ctrl-C to the workers too, but it is for this process to stop them.
    worker["preload"] = ["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"]
    return distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": {"port": 0} | private},
        workers={
            _WORKER_NAME.format(at, device): {"cls": distributed.Nanny, "options": worker}
            for at, device in enumerate(devices)
        },
        silence_logs=logging.CRITICAL,
    )
