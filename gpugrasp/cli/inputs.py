"""Turns the flags and the paths of a command line into problems."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeAlias

from gpugrasp.core.problem import Problem
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError
from gpugrasp.formats.reading import check_request, instances
from gpugrasp.formats.tables.roles import parse_columns
from gpugrasp.problems import registry
from gpugrasp.result import Result

Flags: TypeAlias = dict[str, Any]
Found: TypeAlias = list[tuple[str, Callable[[], Problem]]]


def request_of(flags: Flags) -> Request:
    if flags.get("maximize") and flags.get("minimize"):
        raise InputError("give only one of --maximize and --minimize")
    maximize = True if flags.get("maximize") else False if flags.get("minimize") else None
    given = {name: flags.get(name) for name in vars(Request())}
    given["columns"] = None if flags.get("columns") is None else parse_columns(flags["columns"])
    return check_request(Request(**given | {"maximize": maximize}))  # type: ignore[arg-type]


def named_files(paths: list[str], outputs: Collection[str]) -> list[tuple[str, str]]:
    """Returns each file with its name in results, which is its base name if that is unique.

    A folder stands for its files, except hidden ones, Markdown notes, and this run's outputs.
    """
    files = []
    written = {os.path.realpath(path) for path in outputs}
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
    counts = Counter(Path(file).name for file in set(files))
    return [(file, Path(file).name if counts[Path(file).name] == 1 else file) for file in files]


def instances_in(file: str, name: str, flags: Flags) -> Found:
    return instances(file, request_of(flags), flags["instance"], None if file == "-" else name)


def only_instance(file: str, flags: Flags, number: int | None) -> Problem:
    found = instances(file, request_of(flags), number)
    if len(found) > 1:
        raise InputError(f"{file} holds {len(found)} instances; give --instance")
    return found[0][1]()


def problem_for(file: str, result: Result, flags: Flags) -> Problem:
    """Reads the instance of a result. The result supplies what the flags leave open."""
    flags = flags | {"problem": flags.get("problem") or result.problem}
    either = result.problem in registry.names() and registry.entry(result.problem).either_sense
    if either and not (flags.get("maximize") or flags.get("minimize")):
        flags[result.sense] = True
    number = flags.get("instance") or number_in(file, result)
    try:
        return only_instance(file, flags, number)
    except InputError as error:
        if "give --size" not in str(error) or result.solution is None:
            raise
        return only_instance(file, flags | {"size": len(result.solution)}, number)


def digest(file: str, flags: Flags) -> str | None:
    """Hashes a file and the flags for reading it, so that a resumed batch recognises its inputs."""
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


def number_in(file: str, result: Result) -> int | None:
    """Returns the number of the result's instance, if the file holds several."""
    instance = Path(result.instance or "").name
    stem = file_name(instance, [Path(file).name])
    return None if stem == instance else int(instance[len(stem) + 1 :])
