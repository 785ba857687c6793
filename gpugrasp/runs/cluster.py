"""Starts or joins a Dask cluster, and runs tasks that survive the loss of a worker."""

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

_TIMEOUT = 30  # A scheduler, and then its first worker, must answer within this many seconds.
_POLL_SECONDS = 0.1
_RETRIES = 2  # A task that Dask abandons because its workers died is submitted again this often.


def _distributed() -> Any:
    return require("distributed", "cluster", "a cluster")


def local_options(options: Options) -> Options:
    """Adds the device of a local cluster's worker, which is named gpugrasp-NUMBER-DEVICE."""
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
            client.wait_for_workers(1, timeout=_TIMEOUT)
        except (TimeoutError, OSError):
            raise BackendError(f"the cluster has had no worker for {_TIMEOUT} s") from None
        self.count = len(client.nthreads())

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def share(self, problem: Problem) -> Any:
        """Returns a future that sends the problem to each worker once.

        Unlike scattered data, it can be computed again if every worker that holds it dies.
        """
        if self._shared is None or self._shared[0] is not problem:
            import cloudpickle

            self._shared = problem, self.submit(pickle.loads, cloudpickle.dumps(problem))
        return self._shared[1]

    def default_batch(self, problem: Problem, options: Options) -> int:
        return int(self.submit(_default_batch, self.share(problem), options).result())

    def stream(
        self,
        function: Callable[..., Any],
        tasks: Iterable[tuple[Any, tuple[Any, ...]]],
        cancelled: Callable[[], bool],
        window: int,
    ) -> Iterator[tuple[Any, Any]]:
        """Yields each task's tag with its value or its exception, in the order of finishing.

        A task is a tag and the function's arguments. At most `window` tasks are pending at once.
        """
        distributed = _distributed()
        waiting = iter(tasks)
        pending: dict[Any, tuple[Any, tuple[Any, ...], int]] = {}
        try:
            while not cancelled():
                while len(pending) < window and (task := next(waiting, None)):
                    pending[self.submit(function, *task[1])] = (*task, 0)
                if not pending:
                    return
                with contextlib.suppress(TimeoutError), self._client.as_current():
                    distributed.wait(list(pending), _POLL_SECONDS, "FIRST_COMPLETED")
                for future in [future for future in pending if future.done()]:
                    tag, arguments, losses = pending.pop(future)
                    try:
                        outcome = future.result()
                    except Exception as error:
                        if isinstance(error, distributed.KilledWorker) and losses < _RETRIES:
                            pending[self.submit(function, *arguments)] = (
                                tag,
                                arguments,
                                losses + 1,
                            )
                            continue
                        outcome = error
                    yield tag, outcome
        finally:
            self._client.cancel(list(pending))


def _device_list(devices: Sequence[str | int] | str) -> list[str]:
    if devices == "all":
        if not gpu_count():
            raise BackendError("devices 'all' found no GPU; for CPU workers, list them: cpu,cpu")
        return [str(number) for number in range(gpu_count())]
    if not isinstance(devices, str | list | tuple | range):
        raise InputError(f"devices must be 'all' or a list such as [0, 1], not {devices!r}")
    names = [str(d).strip() for d in (devices.split(",") if isinstance(devices, str) else devices)]
    for name in names or [""]:  # An empty list is refused too.
        number = name.removeprefix("cuda:")
        if name != "cpu" and not number.isdecimal():
            raise InputError(f"a device is a GPU's number or 'cpu', not {name!r}")
        if name != "cpu" and int(number) >= gpu_count():
            raise BackendError(f"there is no GPU {number}; {gpu_count()} are visible")
    return [name.removeprefix("cuda:") for name in names]


def worker_threads(options: Options, devices: Sequence[str | int] | str | None) -> Options:
    """Divides this machine's cores among the local workers, unless `threads` is given."""
    if devices is None or options.threads is not None:
        return options
    return replace(options, threads=max(1, core_count() // len(_device_list(devices))))


@contextlib.contextmanager
def connect(
    devices: Sequence[str | int] | str | None, scheduler: str | None, client: Any
) -> Iterator[Workers | None]:
    """Yields None if no cluster is asked for. A cluster that is started here is closed here."""
    asked = sum(option is not None for option in (devices, scheduler, client))
    if asked > 1:
        raise InputError("give only one of devices, scheduler and client")
    if not asked:
        yield None
        return
    distributed = _distributed()
    with contextlib.ExitStack() as stack:
        address = scheduler
        if devices is not None:
            address = stack.enter_context(_local_cluster(distributed, _device_list(devices)))
        try:
            if client is None:
                client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
                stack.enter_context(client)
        except ValueError as error:
            raise InputError(f"scheduler {scheduler!r} is not an address: {error}") from None
        except OSError as error:
            raise BackendError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        if not isinstance(client, distributed.Client):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}")
        yield Workers(client)


def _local_cluster(distributed: Any, devices: list[str]) -> Any:
    # Dask serves a few HTTP routes even with no dashboard, so those need the address too.
    private = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = private | {
        "nthreads": 1,
        "memory_limit": 0,
        "silence_logs": logging.CRITICAL,
        # A terminal sends Ctrl-C to the workers too, but it is for this process to stop them.
        "preload": ["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],
    }
    return distributed.SpecCluster(
        scheduler={"cls": distributed.Scheduler, "options": {"port": 0} | private},
        workers={
            f"gpugrasp-{at}-{device}": {"cls": distributed.Nanny, "options": worker}
            for at, device in enumerate(devices)
        },
        silence_logs=logging.CRITICAL,
    )
