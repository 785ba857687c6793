"""The one place that long loops ask whether to go on."""

import contextlib
import math
from collections.abc import Iterator
from time import perf_counter

_SET_UP_SHARE = 1 / 3  # of a time limit


class Clock:
    """Instances that share launches share the time too: each is charged an equal part."""

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self.searching = False  # It is set once there may be solutions to lose.
        self._since = perf_counter() if started is None else started
        self._charged = 0.0
        self._sharing = 1
        self.compile_seconds = 0.0
        self._compiling = False

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """The time spent within this is noted, and not charged."""
        if self._compiling:
            yield
            return
        began = perf_counter()
        self._compiling = True
        try:
            yield
        finally:
            self._compiling = False
            self.note_compiling(perf_counter() - began)

    def note_compiling(self, seconds: float) -> None:
        self._since += seconds
        self.compile_seconds += seconds

    def unlimited(self) -> "Clock":
        """A clock that never runs out, and that passes its compile time on to this one."""
        return _Unlimited(self)

    def share(self, instances: int, charged: float | None = None) -> None:
        """From now on. `charged` restates the time so far."""
        self._charged = self.elapsed() if charged is None else charged
        self._since = perf_counter()
        self._sharing = max(instances, 1)

    def elapsed(self) -> float:
        return self._charged + (perf_counter() - self._since) / self._sharing

    def remaining(self) -> float:
        """In seconds of real time."""
        return 0.0 if self.interrupted else (self.limit - self.elapsed()) * self._sharing

    def expired(self) -> bool:
        return self.remaining() <= 0

    def set_up_is_over(self) -> bool:
        """Whether preparation that only helps, such as pricing, must give way to the search."""
        return self.expired() or self.elapsed() > _SET_UP_SHARE * self.limit


class _Unlimited(Clock):
    def __init__(self, parent: Clock) -> None:
        super().__init__()
        self._parent = parent

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        with self._parent.compiling():
            yield
