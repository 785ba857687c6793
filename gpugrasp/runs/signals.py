"""Turns Ctrl-C and SIGTERM into a request to stop, so that the best solution is not lost."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from gpugrasp.backends.clock import Clock


@contextlib.contextmanager
def stopping_on_signals(clock: Clock) -> Iterator[None]:
    """A second Ctrl-C raises as usual. Handlers that the program set itself are left alone."""

    def request_stop(number: int, frame: object) -> None:
        if clock.interrupted and number == signal.SIGINT:
            raise KeyboardInterrupt
        clock.interrupted = True

    replaced = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) in (
                signal.SIG_DFL,
                signal.SIG_IGN,
                signal.default_int_handler,
            ):
                replaced[number] = signal.signal(number, request_stop)
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
