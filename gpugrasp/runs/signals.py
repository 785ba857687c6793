"""Turns Ctrl-C and SIGTERM into a request to stop, so that the best solution is not lost."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator

from gpugrasp.backends.clock import Clock

_IMPORTED_IN = os.getpid()


def _is_worker() -> bool:
    """Returns whether another Python process forked or spawned this one."""
    multiprocessing = sys.modules.get("multiprocessing")
    return os.getpid() != _IMPORTED_IN or bool(multiprocessing and multiprocessing.parent_process())


def _end_process() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)


@contextlib.contextmanager
def stopping_on_signals(clock: Clock, enabled: bool = True, saving: bool = False) -> Iterator[None]:
    """A second Ctrl-C raises as usual. A signal that the program handles or ignores is left alone.

    A worker's parent waits for SIGTERM to end it. So there the signal is only deferred, and only
    while the block is `saving` a checkpoint.
    """
    owner = os.getpid()
    worker = _is_worker()
    received = set()

    def request_stop(number: int, frame: object) -> None:
        forked = os.getpid() != owner  # A forked child inherits the handler, but not the run.
        if number == signal.SIGINT and (clock.interrupted or forked):
            raise KeyboardInterrupt
        if forked:
            _end_process()
        received.add(number)
        clock.interrupted = True

    numbers = [signal.SIGINT] if worker and not saving else [signal.SIGINT, signal.SIGTERM]
    replaced = {}
    if enabled and threading.current_thread() is threading.main_thread():
        for number in numbers:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                replaced[number] = signal.signal(number, request_stop)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
        if worker and signal.SIGTERM in received:
            _end_process()
