"""Opens all input: it decompresses and decodes it, and normalises its line ends."""

import codecs
import io
import os
import re
import sys
import zlib
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from gpugrasp.data import frames
from gpugrasp.errors import InputError, warn
from gpugrasp.lazy import LazyModule

MAX_BYTES = 1 << 32  # No input may be larger than this, once it is decompressed.
# Past _FREE_BYTES, an archive may expand to at most _MAX_RATIO times its size.
_FREE_BYTES, _MAX_RATIO = 1 << 26, 200
_CHUNK = 1 << 22
_LZMA = LazyModule("lzma")
# Each pattern matches the start of an archive. Text may start with BZh too, but will not go on with
# the digits of pi, which read as 1AY.
_ARCHIVES = {
    rb"\x1f\x8b": LazyModule("gzip"),
    rb"\xfd7zXZ\x00": _LZMA,
    rb"BZh.1AY": LazyModule("bz2"),
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def expansion_limit(size: int) -> int:
    return min(max(_FREE_BYTES, _MAX_RATIO * size), MAX_BYTES)


class Source:
    """A file, a stream or a frame. Messages call it by `path`, and results by `name`."""

    unit = "line"  # Messages give a position as a number of these.

    def __init__(self, origin: Any, encoding: str | None = None) -> None:
        self._encoding = encoding
        self._warned: set[str] = set()
        self.frame = origin if frames.is_frame(origin) else None
        if self.frame is not None:
            self.path = self.name = "frame"
            self.raw = b""
            return
        named = isinstance(origin, str | os.PathLike)
        if not named and not hasattr(origin, "read"):
            raise InputError(
                f"expected a path, an open file or a frame, not {type(origin).__name__}"
            )
        self.path = os.fsdecode(origin) if named else str(getattr(origin, "name", "input"))
        try:
            if origin == "-":
                self.path, self.raw = "stdin", self._read_all(sys.stdin.buffer, MAX_BYTES)
            elif named:
                with Path(origin).open("rb") as file:
                    # A device has no size, and may never end.
                    sized = 0 < os.fstat(file.fileno()).st_size <= MAX_BYTES
                    self.raw = file.read() if sized else self._read_all(file, MAX_BYTES)
            else:
                self.raw = self._read_all(origin, MAX_BYTES)
        except OSError as error:
            raise self.error(error.strerror or str(error)) from None
        self.name = Path(self.path).name
        for magic, module in _ARCHIVES.items():
            if re.match(magic, self.raw, re.DOTALL):
                try:
                    self.raw = self._read_all(
                        module.open(io.BytesIO(self.raw)), expansion_limit(len(self.raw))
                    )
                except (OSError, EOFError, _LZMA.LZMAError, zlib.error) as error:
                    raise self.error(f"the archive is truncated or damaged ({error})") from None
                break

    def _read_all(self, file: IO[Any], limit: int) -> bytes:
        whole = io.BytesIO()
        while chunk := file.read(_CHUNK):
            if isinstance(chunk, str):
                chunk = chunk.encode(errors="replace")
                self._encoding = "utf-8"
            if not whole.tell() and len(chunk) == _CHUNK and not chunk.strip(b"\0"):
                raise self.error("it holds nothing but zero bytes")
            if whole.write(chunk) and whole.tell() > limit:
                advice = "; if it is genuine, decompress it first" * (limit < MAX_BYTES)
                raise self.error(f"it expands past the limit of {limit} bytes{advice}")
        return whole.getvalue()

    @property
    def suffix(self) -> str:
        suffixes = [s for s in Path(self.name.lower()).suffixes if s not in (".gz", ".xz", ".bz2")]
        return suffixes[-1] if suffixes else ""

    def error(self, message: str, line: int | None = None) -> InputError:
        place = "" if line is None else f", {self.unit} {line}"
        error = InputError(f"{self.path}{place}: {message}")
        error.line = line
        return error

    def warn(self, message: str) -> None:
        if message not in self._warned:  # A text may be parsed twice.
            self._warned.add(message)
            warn(f"{self.path}: {message}")

    @cached_property
    def text(self) -> bytes:
        """The content in UTF-8, with every line ended by a line feed."""
        text = self.raw
        if self._encoding or not text.isascii() or b"\0" in text:
            text = self._decoded().lstrip("\ufeff").encode(errors="replace")
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = text.rstrip(b"\x1a\0")
        if b"\0" in text:
            raise self.error("it is not text, nor a binary format that gpugrasp reads")
        if not text or text.isspace():
            raise self.error("it is empty")
        return text if text.endswith(b"\n") else text + b"\n"

    def _decoded(self) -> str:
        raw = self.raw
        head = raw[:400]
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise self.error("it is a zip archive or an old workbook; save it as .xlsx or CSV")
        encoding = next(
            (name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)),
            self._encoding,
        )
        if encoding is None and 4 * head.count(0) > len(head):
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            return raw.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            if encoding:
                raise self.error(f"it is not valid {encoding}: {error}") from None
        escaped = raw.decode(errors="surrogateescape")
        invalid = re.findall("[\udc80-\udcff]", escaped)
        if len(escaped) + len(invalid) <= len(raw):  # At least as much is valid UTF-8.
            line = 1 + escaped.count("\n", 0, escaped.index(invalid[0]))
            self.warn(f"line {line} has a byte that is not UTF-8, which is read as Windows-1252")
            legacy = bytes(range(128, 256)).decode("cp1252", errors="replace")
            return escaped.translate(dict(enumerate(legacy, 0xDC80)))
        if b"\0" not in raw:
            self.warn("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
        return raw.decode("cp1252", errors="replace")
