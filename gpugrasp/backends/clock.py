"""The one place that long loops ask whether to go on."""

import math
from time import perf_counter


class Clock:
    """Instances that share launches share the time too: each is charged an equal part."""

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = False
        self._since = perf_counter() if started is None else started
        self._charged, self._sharing = 0.0, 1

    def share(self, instances: int, charged: float | None = None) -> None:
        """From now on. `charged` restates the time so far."""
        self._charged = self.elapsed() if charged is None else charged
        self._since, self._sharing = perf_counter(), max(instances, 1)

    def elapsed(self) -> float:
        return self._charged + (perf_counter() - self._since) / self._sharing

    def remaining(self) -> float:
        """In seconds of real time."""
        return 0.0 if self.interrupted else (self.limit - self.elapsed()) * self._sharing

    def expired(self) -> bool:
        return self.remaining() <= 0
