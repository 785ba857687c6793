"""From flags and paths to problems."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from gpugrasp.core.problem import Problem
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError
from gpugrasp.formats.reading import check_request, instances
from gpugrasp.formats.tables.roles import parse_columns
from gpugrasp.result import Failure

Flags: TypeAlias = dict[str, Any]
Found: TypeAlias = list[tuple[str, Callable[[], Problem]]]


def request_of(flags: Flags) -> Request:
    if flags.get("maximize") and flags.get("minimize"):
        raise InputError("give only one of --maximize and --minimize")
    maximize = True if flags.get("maximize") else False if flags.get("minimize") else None
    given = {name: flags.get(name) for name in vars(Request())}
    given["columns"] = None if flags.get("columns") is None else parse_columns(flags["columns"])
    return check_request(Request(**given | {"maximize": maximize}))  # type: ignore[arg-type]


def listed(paths: list[str], ours: Collection[str]) -> list[str]:
    """A folder stands for its files, but for hidden ones, notes, and those that this run writes."""
    files = []
    written = {os.path.realpath(path) for path in ours}
    for path in paths:
        if not Path(path).is_dir():
            if os.path.realpath(path) in written:
                raise InputError(f"{path} is both an input and an output")
            files.append(path)
            continue
        try:
            inside = [
                str(file)
                for file in sorted(Path(path).iterdir())
                if not (file.is_dir() or file.name.startswith(".") or file.suffix == ".md")
                and os.path.realpath(file).removesuffix(".partial") not in written
            ]
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if not inside:
            raise InputError(f"{path}: the folder holds no files")
        files += inside
    return files


def named(files: list[str]) -> list[tuple[str, str]]:
    """Each file with its name in results: the last part of its path, if no other shares that."""
    counts = Counter(Path(file).name for file in set(files))
    return [(file, Path(file).name if counts[Path(file).name] == 1 else file) for file in files]


def found_in(file: str, name: str, flags: Flags) -> Found:
    return instances(file, request_of(flags), flags["instance"], None if file == "-" else name)


def built(found: Found, done: Collection[str]) -> Iterator[Problem | Failure]:
    for name, build in found:
        if name not in done:
            try:
                yield build()
            except (InputError, MemoryError) as error:
                yield Failure(name, str(error))


def digest(file: str, flags: Flags) -> str | None:
    """Of a file and of all that says how to read it. A resumed batch knows its inputs by this."""
    given = {key: value for key, value in vars(request_of(flags)).items() if value is not None}
    found = hashlib.sha256(repr(sorted(given.items())).encode())
    companions = [given[key] for key in ("terminals", "prizes") if key in given]
    try:
        for path in filter(os.path.isfile, [file, *companions]):
            with Path(path).open("rb") as content:
                found.update(hashlib.file_digest(content, "sha256").digest())
    except OSError:
        return None
    return found.hexdigest()[:16] if os.path.isfile(file) else None  # noqa: PTH113


def file_name(instance: str, names: Collection[str]) -> str:
    """An instance is named after its file, and has #K added if the file holds several."""
    stem, _, number = instance.rpartition("#")
    return stem if instance not in names and stem and number.isdecimal() else instance
