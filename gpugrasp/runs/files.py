"""Writing files so that a failure never damages what was there."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

from gpugrasp.errors import InputError, require

PathLike: TypeAlias = str | os.PathLike[str]

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def is_special(path: Path) -> bool:
    """A device or a pipe, which must be written in place."""
    return path.exists() and not path.is_file()


def _target(path: PathLike) -> Path:
    """Links are followed, except to a pipe, whose real name cannot be opened."""
    with contextlib.suppress(OSError):
        if is_special(Path(path)):
            return Path(path)
    return Path(os.path.realpath(path))


@contextlib.contextmanager
def _created(path: Path) -> Iterator[IO[bytes]]:
    """Where the system allows, the file has no name until it is whole, so a kill leaves nothing."""
    descriptor = None
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with contextlib.suppress(OSError):
            descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    with path.open("xb") if descriptor is None else os.fdopen(descriptor, "wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        if descriptor is not None:
            # Only with a descriptor, which it then ignores, does `link` follow the link in /proc.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(path: PathLike) -> None:
    """Called before solving, so that a mistake costs no time."""
    target = _target(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not is_special(target):
            probe = _beside(target)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def check_plot_path(path: PathLike | None) -> None:
    require("matplotlib.figure", "plot", "a plot")
    if path is not None:
        if Path(path).suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError(
                f"cannot write {path}: the name must end in {', '.join(_PLOT_SUFFIXES)}"
            )
        check_writable(path)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """The file takes the place of `path` only once it is whole and on the disk."""
    target = _target(path)
    if is_special(target):
        with target.open("wb") as file:
            yield file
        return
    temporary = _beside(target)
    try:
        with _created(temporary) as file:
            yield file
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
