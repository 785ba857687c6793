"""A file as the readers of formats see it, and the options with which it is to be read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from gpugrasp.data.datasets import Dataset, Places
from gpugrasp.data.distances import ROUNDINGS, Rounding, checked_metric
from gpugrasp.data.matrices import MAX_VARIABLES
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import InputError, check_choice, check_flag, check_integer


class _Unstated(str):
    """Equals "none", but shows that the caller left the rounding out and did not ask for none."""


UNSTATED_ROUNDING = cast(Rounding, _Unstated("none"))


def stated(rounding: Rounding) -> Rounding | None:
    return None if rounding is UNSTATED_ROUNDING else rounding


@dataclass(frozen=True)
class Request:
    """The options of `read`."""

    problem: str | None = None
    format: str | None = None
    size: int | None = None
    distance_rounding: Rounding | None = None  # None means that the file's own rule applies.
    metric: str | None = None
    maximize: bool | None = None
    encoding: str | None = None
    columns: Mapping[str, Any] | None = None
    sheet: str | None = None
    terminals: Any = None
    prizes: Any = None
    start: Any = None
    end: Any = None
    path: bool | None = None
    directed: bool | None = None

    def __post_init__(self) -> None:
        if self.metric is not None:
            checked_metric(self.metric)
        if self.distance_rounding is not None:
            check_choice("distance_rounding", self.distance_rounding, ROUNDINGS)
        check_integer("size", self.size, 1)
        for name in ("maximize", "path", "directed"):
            check_flag(name, getattr(self, name))

    def point_options(self, places: Places) -> dict[str, Any]:
        """Returns the arguments that every `from_points` takes."""
        implied = places.rounding if self.metric is None else "none"
        return {
            "metric": self.metric or places.metric,
            "distance_rounding": self.distance_rounding or implied,
            "labels": places.labels,
        }

    def chosen_size(self, data: Dataset) -> int:
        size: int | None = self.size or data.extras.get("size")
        if size is None:
            raise InputError("the file does not say how many to choose; give --size")
        return size


class Document(Source):
    @cached_property
    def kept(self) -> dict[str, Any]:
        """A cache of what readers have parsed while the format was being identified."""
        return {}

    @cached_property
    def tokens(self) -> Tokens:
        # OR-Library's largest facility files have this word in place of a number.
        text = self.text
        if re.search(rb"\d\s+capacity\s+\d", text[:4096], re.IGNORECASE):
            text = re.sub(rb"(?i)capacity", b"0", text)
        return Tokens(self, text)

    def find(self, pattern: bytes) -> re.Match[bytes] | None:
        """Finds the first line that starts with the pattern, in any case, near the file's start."""
        is_long_table = self.suffix in (".csv", ".tsv") and len(self.text) > 1 << 16
        end = 1 << 16 if is_long_table else self._end_of_words
        return re.compile(rb"(?im)^[ \t]*" + pattern).search(self.text, 0, end)

    @cached_property
    def _end_of_words(self) -> int:
        """The offset after the last line with a word, in the first two megabytes."""
        last = len(self.text[: 1 << 21].rstrip(b"0123456789+-.,; \t\n"))
        return self.text.find(b"\n", last) + 1 if last else 0

    @property
    def is_bare(self) -> bool:
        """Returns whether the file starts with nothing but numbers and blanks."""
        return not self._end_of_words and not re.search(rb"[,;]", self.text[: 1 << 16])

    def line_of(self, match: re.Match[bytes]) -> int:
        return 1 + self.text.count(b"\n", 0, match.start())

    def after(self, match: re.Match[bytes]) -> bytes:
        """Returns the text after a match, padded so that every line keeps its number."""
        return b"\n" * self.text.count(b"\n", 0, match.end()) + self.text[match.end() :]


def check_count(source: Source, count: int, what: str, line: int) -> None:
    if not 1 <= count <= MAX_VARIABLES:
        raise source.error(f"{count} {what} is outside the limits of 1 to {MAX_VARIABLES}", line)
