"""The one place that long loops ask whether to go on."""

import math
from time import perf_counter


class Clock:
    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.started = perf_counter() if started is None else started
        self.limit = math.inf if limit is None else limit
        self.interrupted = False

    def elapsed(self) -> float:
        return perf_counter() - self.started

    def remaining(self) -> float:
        return 0.0 if self.interrupted else self.limit - self.elapsed()

    def expired(self) -> bool:
        return self.remaining() <= 0
