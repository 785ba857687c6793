"""Parses the numbers of a text, a few megabytes at a time, and remembers the line of each."""

import re
from typing import cast

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.matrices import MAX_VARIABLES, blocks, first_true
from gpugrasp.data.scanner import chunks, scan
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError

INT_MAX = 2**63 - 1
NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

_MANY_INDICES = 1 << 21
_WHOLE = b"0123456789+- \t\n"
_REAL = b"0123456789+- \t\n.eE"
_LOOK_ALIKES = {
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u3000": " ",
    "\u2212": "-",
    "\u200b": "",
}
BLANKS = "(?:[ \t]|{})+".format("|".join(k for k, v in _LOOK_ALIKES.items() if v == " ")).encode()
_COMMENT = re.compile(rb"(?:#|%|//).*|^[ \t]*[cC](?![a-zA-Z]).*", re.MULTILINE)
_FIRST_DATA = re.compile(rb"^[ \t\",;]*[-+]?\.?\d", re.MULTILINE)


def plain(source: Source, text: bytes, titled: bool) -> bytes:
    """Strips titles, comments and separators. Numbers and unknown words stay on their lines."""
    if not text.translate(None, _WHOLE + b"."):
        return text
    if not text.isascii():
        for odd, usual in _LOOK_ALIKES.items():
            text = text.replace(odd.encode(), usual.encode())
    if titled:  # Whatever stands above the first number is a title or a header.
        first = found.start() if (found := _FIRST_DATA.search(text)) else len(text)
        text = b"\n" * text.count(b"\n", 0, first) + text[first:]
    if any(mark in text for mark in (b"#", b"%", b"//", b"c", b"C")):
        text = _COMMENT.sub(b"", text)
    if b"," in text and _decimal_commas(source, text):
        text = text.replace(b",", b".")
    return text.translate(bytes.maketrans(b',;"\f\v', b"     "))


def _decimal_commas(source: Source, text: bytes) -> bool:
    """Returns whether commas are decimal marks. They are if something else separates numbers."""
    if not re.search(rb';|\d"?[ \t]+"?[-+]?\d|"[-+]?\d+,\d+"', text) or not re.search(
        rb"\d,\d", text
    ):
        return False
    if re.search(rb"\d,\d+,\d|,\s*$", text[:100_000]) and b";" not in text and b'"' not in text:
        return False
    evidence = re.search(rb"\d,(\d{1,2}|\d{4,})(?!\d)|(?<!\d)(0|\d{4,}),\d", text)
    if (b"." in text or not (evidence or b";" in text)) and (
        found := re.search(rb"[-+\d.]+,[\d.]+", text)
    ):
        raise source.error(
            f"the comma in {found[0].decode()} could mark decimals or thousands; write numbers "
            "with a decimal point and no grouping",
            1 + text.count(b"\n", 0, found.start()),
        )
    return True


class Tokens:
    """The numbers of a text. `values` is int64 if all are written as integers, or else float64."""

    def __init__(
        self, source: Source, text: bytes, titled: bool = True, saturate: bool = False
    ) -> None:
        """With `saturate`, integers past 64 bits become INT_MAX instead of an error."""
        self.source, self._saturate = source, saturate
        # Comments are usually at the top alone, and then the rest needs no cleaning.
        remarks = re.match(rb"(?:[#%].*\n|\n)*", text[:65536])
        found = scan(text, remarks.end() if remarks else 0)
        if found is None:
            cleaned = plain(source, text, titled)
            found = (cleaned is not text and scan(cleaned)) or self._parse_all(cleaned)
        self.values: Host = found[0]
        self.counts: Host = found[1]  # Each line has this many numbers.
        self.widths = self.counts if self.counts.all() else self.counts[self.counts > 0]

    def _parse_all(self, text: bytes) -> tuple[Host, Host]:
        values = [np.empty(0, np.int64)]
        counts = [np.empty(0, np.int32)]
        line = 1
        for chunk in (text[begin:end] for begin, end in chunks(text)):
            codes = np.frombuffer(b" " + chunk + b"\n" * (chunk[-1:] != b"\n"), np.uint8)
            blank = codes <= 32
            edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
            starts = edges[::2]
            counts.append(
                np.diff(np.searchsorted(starts, np.flatnonzero(codes == 10)), prepend=0).astype(
                    np.int32
                )
            )
            values.append(self._parse(chunk, codes, starts, edges[1::2] - starts, line))
            line += len(counts[-1])
        return np.concatenate(values), np.concatenate(counts)

    def _parse(self, chunk: bytes, codes: Host, starts: Ints, lengths: Ints, line: int) -> Host:
        if not len(starts):
            return np.empty(0, np.int64)
        if not chunk.translate(None, _WHOLE):
            signed = (codes[starts] < 48) & (lengths > 1)
            if lengths.max() <= 18 and signed.sum() == chunk.count(b"-") + chunk.count(b"+"):
                return np.fromstring(chunk, np.int64, sep=" ")
        elif not chunk.translate(None, _REAL):
            try:
                values = np.array(chunk.split(), np.float64)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        return self._one_by_one(chunk, line)

    def _one_by_one(self, chunk: bytes, first: int) -> Host:
        """Parses slowly, which is needed for very long integers and to locate an error."""
        values: list[float] = []
        for line, text in enumerate(chunk.split(b"\n"), first):
            for word in text.split():
                shown = word[:40].decode(errors="replace")
                if len(word) > 400 or not NUMBER.fullmatch(word):
                    raise self.source.error(f"{shown!r} is not a finite number", line)
                value = int(word) if word.lstrip(b"+-").isdigit() else float(word)
                if self._saturate and isinstance(value, int):
                    value = min(value, INT_MAX)
                if abs(value) > (INT_MAX if isinstance(value, int) else 1e308):
                    raise self.source.error(f"{shown} would overflow 64 bits", line)
                values.append(value)
        return np.array(values)

    def __len__(self) -> int:
        return len(self.values)

    def error(self, message: str, index: int) -> InputError:
        """Returns an error at the line of the number with this index, or of the last number."""
        left = min(index, len(self) - 1)
        line = 0
        for block in blocks(len(self.counts)):
            ends = np.cumsum(self.counts[block])
            line = block.start + int(np.searchsorted(ends, left, side="right"))
            if left < ends[-1]:
                break
            left -= int(ends[-1])
        return self.source.error(message, line + 1)

    def header(self, *names: str, start: int = 0, least: int = 1) -> list[int]:
        """Returns the counts with these names, which must be whole numbers."""
        if len(self) < start + len(names):
            raise self.error(
                f"the file ends where the header should give {', '.join(names)}", start
            )
        counts = self.values[start : start + len(names)].tolist()
        for at, (name, count) in enumerate(zip(names, counts, strict=True), start):
            if count != int(count) or count < (least if at > start else 1):
                raise self.error(f"{count} cannot be the number of {name}", at)
            if count > (limit := MAX_VARIABLES if at == start else 100 * MAX_VARIABLES):
                raise self.error(f"{count} {name} is past the limit of {limit}", at)
        return [int(count) for count in counts]

    def expect(self, total: int, claim: str, more: bool = False) -> None:
        """Checks that there are `total` numbers, as `claim` implies. With `more`, others may
        follow."""
        if len(self) < total:
            message = f"the file ends early: {claim} need {total} numbers, but it has {len(self)}"
            raise self.error(message, len(self))
        if len(self) > total and not more:
            raise self.error(f"the file goes on, but the header says {claim}", total)

    def indices(self, places: slice | Ints, low: int, high: int, what: str) -> Ints:
        """Returns the indices at these places, counted from 0 instead of from `low`.

        In the file they must be from `low` to `high`. If there are millions, they come as int32, so
        widen them before multiplying.
        """
        values = self.values[places]
        if values.dtype.kind == "i" and len(values) > _MANY_INDICES and high < 2**31:
            # This takes one pass over the scattered numbers, and half the memory.
            narrow = np.empty(len(values), np.int32)
            for block in blocks(len(values)):
                part = values[block] - low
                if part.view(np.uint64).max() > high - low:
                    break
                narrow[block] = part
            else:
                return cast(Ints, narrow)
        wrong = (values < low) | (values > high)
        if values.dtype.kind == "f":
            wrong |= values != np.floor(values)
        if (at := first_true(wrong)) is not None:
            index = (
                places.start + at * (places.step or 1) if isinstance(places, slice) else places[at]
            )
            raise self.error(
                f"{what} {values[at]:.15g} is out of the range {low} to {high}", int(index)
            )
        return values.astype(np.int64, copy=False) - low

    def rows(self, start: int, count: int, width: int, what: str, more: bool = False) -> None:
        """Checks that `count` lines of `width` numbers begin with number `start`."""
        ends = np.cumsum(self.widths[: start + 1], dtype=np.int64)
        first = int(np.searchsorted(ends, start, side="right"))
        widths = self.widths[first : first + count]
        if (at := first_true(widths != width)) is not None:
            raise self.error(
                f"expected {width} numbers on the line, but found {widths[at]}", start + at * width
            )
        if len(widths) < count:
            raise self.error(
                f"the file ends after {len(widths)} of the {count} {what} that the header gives",
                len(self),
            )
        self.expect(start + count * width, f"{count} {what}", more)
