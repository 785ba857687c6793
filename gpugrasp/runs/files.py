"""Writes files so that a failure never damages what was there."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TypeAlias

from gpugrasp.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def is_special(path: Path) -> bool:
    """Returns whether the path is a device or a pipe, which must be written in place."""
    return path.exists() and not path.is_file()


def _target(path: PathLike) -> Path:
    """Follows symbolic links, except one to a pipe, whose real name cannot be opened."""
    with contextlib.suppress(OSError):
        if is_special(Path(path)):
            return Path(path)
    return Path(os.path.realpath(path))


@contextlib.contextmanager
def _created(path: Path) -> Iterator[IO[bytes]]:
    """Where the system allows, the file gets its name once complete, so a kill leaves no trace."""
    descriptor = None
    if hasattr(os, "O_TMPFILE") and Path("/proc/self/fd").is_dir():
        with contextlib.suppress(OSError):
            descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    with path.open("xb") if descriptor is None else os.fdopen(descriptor, "wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        if descriptor is not None:
            # `os.link` follows the link in /proc only if it gets a descriptor, which it ignores.
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


def _temporary_beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def check_writable(path: PathLike) -> None:
    """Callers check before solving, so that a wrong path does not cost the user a whole run."""
    target = _target(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not is_special(target):
            probe = _temporary_beside(target)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of `path` only once it is complete and on the disk."""
    target = _target(path)
    if is_special(target):
        with target.open("wb") as file:
            yield file
        return
    temporary = _temporary_beside(target)
    try:
        with _created(temporary) as file:
            yield file
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
