"""Reads and writes result files, which are .json, .jsonl or .csv."""

import contextlib
import csv
import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from gpugrasp.errors import InputError
from gpugrasp.result import Result
from gpugrasp.runs.files import PathLike, check_writable, is_special, replacing

SUFFIXES = (".json", ".jsonl", ".csv")
_TEXT = ("instance", "problem", "sense", "status", "backend", "error", "strategy", "input_digest")
_COLUMNS = (
    *("instance", "problem", "sense", "objective", "feasible", "status", "seconds"),
    *("seconds_to_best", "rounds", "backend", "seed", "batch_size", "lower_bound", "error"),
    *("solution", "by_label", "assignment", "violations", "history", "format_version"),
    *("compile_seconds", "edges", "strategy", "input_digest"),
)
_NULLABLE = ("instance", "objective", "solution", "seconds_to_best")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

Record = dict[str, Any]


def _csv_line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()


def _cell(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name not in _TEXT:
        return json.dumps(value, ensure_ascii=False)
    # A leading apostrophe keeps a spreadsheet from running a name as a formula.
    return f"'{value}" if value.startswith(_FORMULA_STARTS) else str(value)


def _line(record: Record, suffix: str) -> bytes:
    if suffix == ".csv":
        text = _csv_line(_cell(name, record.get(name)) for name in _COLUMNS)
        return text.encode(errors="backslashreplace")
    return f"{json.dumps(record)}\n".encode()


def _read_records(path: PathLike, skip_unfinished: bool = False) -> Iterator[Record]:
    """With `skip_unfinished`, a last line that a killed process left incomplete is ignored."""
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            first = file.readline(1 << 10)
            file.seek(0)
            if first.startswith("instance,"):
                yield from _csv_records(file, skip_unfinished)
            elif first.startswith("[") or first.strip() == "{":
                contents = json.load(file)
                yield from contents if isinstance(contents, list) else [contents]
            else:
                for line in filter(str.strip, file):
                    if not (skip_unfinished and line.startswith("{") and not line.endswith("\n")):
                        yield json.loads(line)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, csv.Error, RecursionError) as error:
        raise InputError(f"{path}: not a result file: {error}") from None


def _csv_records(file: IO[str], skip_unfinished: bool) -> Iterator[Record]:
    csv.field_size_limit(2**31 - 1)
    for row in csv.DictReader(line for line in file if line.endswith("\n") or not skip_unfinished):
        yield {
            name: cell.removeprefix("'") if name in _TEXT else json.loads(cell)
            for name, cell in row.items()
            if cell
        } | {name: None for name, cell in row.items() if not cell and name in _NULLABLE}


def read_results(path: PathLike) -> list[Result]:
    """Reads the results in a file. Rows of failed instances are left out.

    Parameters
    ----------
    path
        A .json, .jsonl or .csv file that gpugrasp wrote.
    """
    records = [r for r in _read_records(path) if not (isinstance(r, dict) and "error" in r)]
    if not records:
        raise InputError(f"{path}: holds no result")
    try:
        return [Result.from_dict(record) for record in records]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _partial_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.partial")


def finished_records(path: PathLike) -> Iterator[Record]:
    """Yields the records of the instances that a batch with this output need not solve again."""
    source = next((p for p in (_partial_path(Path(path)), Path(path)) if p.exists()), None)
    for record in _read_records(source, skip_unfinished=True) if source else ():
        if not isinstance(record, dict) or not ({"error", "status"} & record.keys()):
            raise InputError(f"{source}: not a result file")
        if "error" not in record and record["status"] != "interrupted":
            yield record


class ResultWriter:
    """Streams records into a file, after the `kept` records of a batch that is being resumed.

    For .json, and where an earlier file would be at risk, the records go to FILE.partial, which
    replaces the file at the end.
    """

    def __init__(self, path: PathLike, kept: Iterable[Record] | None = None) -> None:
        self.path = Path(path)
        self._suffix = self.path.suffix.lower()
        if self._suffix not in SUFFIXES:
            raise InputError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
        check_writable(path)
        at_risk = kept is None and self.path.is_file() and self.path.stat().st_size > 0
        staged = (self._suffix == ".json" or at_risk) and not is_special(self.path)
        self._stream = _partial_path(self.path) if staged else self.path
        self._kept = kept or ()
        self._file: IO[bytes] | None = None
        self._count = 0

    def _open(self) -> IO[bytes]:
        if self._file is None:
            with replacing(self._stream) as file:
                if self._suffix == ".csv":
                    file.write(_csv_line(_COLUMNS).encode())
                for record in self._kept:
                    file.write(_line(record, self._suffix))
                    self._count += 1
            if self._stream == self.path:
                _partial_path(self.path).unlink(missing_ok=True)
            self._file = self._stream.open("ab", buffering=0)
        return self._file

    def write(self, record: Record) -> None:
        file = self._open()
        line = _line(record, self._suffix)
        start = file.tell() if file.seekable() else None
        try:
            while line:
                line = line[file.write(line) :]
        except OSError:
            with contextlib.suppress(OSError):
                file.truncate(start)  # Half a line would make the earlier records unreadable.
            raise
        self._count += 1

    def abandon(self) -> str:
        """Closes the file after an error, and returns a message that says where the records are."""
        if self._file is not None:
            self._file.close()
        if not self._count or not self._stream.is_file():
            return "results go to standard output"
        return f"the first {self._count} are in {self._stream}, and the rest go to standard output"

    def close(self) -> None:
        if self._file is None and not self._kept:
            return
        self._open().close()
        if self._stream == self.path:
            return
        is_array = self._suffix == ".json" and self._count != 1
        with replacing(self.path) as file, self._stream.open("rb") as lines:
            file.write(b"[\n" * is_array)
            for at, line in enumerate(lines, 1):
                file.write(line.rstrip() + b",\n" if is_array and at < self._count else line)
            file.write(b"]\n" * is_array)
        self._stream.unlink()
