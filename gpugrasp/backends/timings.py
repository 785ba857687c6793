"""Times launch shapes on a GPU, and keeps the timings on disk."""

import contextlib
import json
import math
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gpugrasp.backends.native.cache import cache_directory, make_folder
from gpugrasp.backends.shapes import Shape
from gpugrasp.version import VERSION

_TURNS = 2  # Each shape is timed on this many slices, and the fastest counts.
_MOST_TRIES = 8  # After this many slices that could not be timed, the first shape is kept.


class Timings:
    """The seconds that each way of running each job took. A damaged file counts as empty."""

    def __init__(self, card: str) -> None:
        name = re.sub(r"\W+", "-", f"{card} {VERSION}")
        self._path = cache_directory() / "cards" / f"{name}.json"
        self._known = self._read()

    def _read(self) -> dict[str, dict[str, float]]:
        try:
            stored = json.loads(self._path.read_text(encoding="utf-8"))
            return {what: {how: float(ways[how]) for how in ways} for what, ways in stored.items()}
        except (OSError, ValueError, TypeError, AttributeError, LookupError):
            return {}

    def get(self, what: str, ways: Sequence[str]) -> list[float] | None:
        found = self._known.get(what, {})
        return [found[how] for how in ways] if all(how in found for how in ways) else None

    def keep(self, what: str, seconds: dict[str, float]) -> None:
        """Other processes may write too, so the file is read again and replaced whole."""
        self._known = self._known | self._read() | {what: seconds}
        with contextlib.suppress(OSError):
            make_folder(self._path.parent)
            handle, temporary = tempfile.mkstemp(dir=self._path.parent, suffix=".tmp")
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                json.dump(self._known, file, indent=1)
            Path(temporary).replace(self._path)


class Race:
    """Gives each shape a few slices of real work, and from then on uses the fastest."""

    def __init__(self, timings: Timings, what: str, shapes: Sequence[Shape]) -> None:
        self._timings = timings
        self._what = what
        self._shapes = list(shapes)
        known = timings.get(what, [str(shape) for shape in shapes])
        self._seconds = known or [math.inf] * len(shapes)  # These are the times of one step.
        self._slices_left = 0 if known or len(shapes) == 1 else _TURNS * len(shapes)
        self._tries_left = _MOST_TRIES

    @property
    def open(self) -> bool:
        return self._slices_left > 0 and self._tries_left > 0

    @property
    def _turn(self) -> int:
        return -self._slices_left % len(self._shapes)

    def shape(self) -> Shape:
        """Returns the shape for the next slice."""
        if self._slices_left:
            return self._shapes[self._turn if self.open else 0]
        return self._shapes[self._seconds.index(min(self._seconds))]

    def note(self, seconds: float | None) -> None:
        """Records the time of one step of the last slice.

        The time is None if a team finished during the slice, since that makes the slice shorter.
        """
        if seconds is None:
            self._tries_left -= 1
            return
        self._seconds[self._turn] = min(self._seconds[self._turn], seconds)
        self._slices_left -= 1
        if not self._slices_left:
            self._timings.keep(
                self._what, dict(zip(map(str, self._shapes), self._seconds, strict=True))
            )
