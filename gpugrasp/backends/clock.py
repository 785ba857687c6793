"""The time limit of a run, which every long loop consults."""

import contextlib
import math
from collections.abc import Iterator
from time import perf_counter

_SET_UP_SHARE = 1 / 3  # Optional preparation may use this share of a time limit.


class Clock:
    """Measures a run's time. Instances that share launches are each charged an equal part."""

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self.searching = False  # It is set once there may be solutions to lose.
        self._since = perf_counter() if started is None else started
        self._charged = 0.0
        self._sharing = 1
        self.compile_seconds = 0.0
        self._compiling = False
        self._parent: Clock | None = None  # If it is set, compile time is counted there.

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Counts the time inside this block as compile time, which is not charged to the limit."""
        owner = self._parent or self
        if owner._compiling:
            yield
            return
        began = perf_counter()
        owner._compiling = True
        try:
            yield
        finally:
            owner._compiling = False
            owner.note_compiling(perf_counter() - began)

    def note_compiling(self, seconds: float) -> None:
        self._since += seconds
        self.compile_seconds += seconds

    def unlimited(self) -> "Clock":
        """Returns a clock that never expires, and that passes its compile time on to this one."""
        clock = Clock()
        clock._parent = self._parent or self
        return clock

    def share(self, instances: int, charged: float | None = None) -> None:
        """Divides time among this many instances from now on. `charged` resets the time so far."""
        self._charged = self.elapsed() if charged is None else charged
        self._since = perf_counter()
        self._sharing = max(instances, 1)

    def elapsed(self) -> float:
        return self._charged + (perf_counter() - self._since) / self._sharing

    def remaining(self) -> float:
        """The time that is left, in seconds of real time."""
        return 0.0 if self.interrupted else (self.limit - self.elapsed()) * self._sharing

    def expired(self) -> bool:
        return self.remaining() <= 0

    def setup_expired(self) -> bool:
        """Returns whether optional preparation, such as pricing, must give way to the search."""
        return self.expired() or self.elapsed() > _SET_UP_SHARE * self.limit
