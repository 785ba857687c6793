"""Compiles C++ text into shared libraries, and keeps them on disk by their content.

A library is found by a key, which is a hash of its text and flags. Its file is named by a hash of
its own bytes, so a damaged one is noticed before it is loaded. Files appear by renaming, so several
processes can fill one cache at the same time. A wheel's prebuilt kernels are such a cache too,
and translated routines are kept in the same way.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gpugrasp.backends.native.cache import (
    cache_directory,
    make_folder,
    open_to_others,
    private_directory,
)
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import cpu_module, joined
from gpugrasp.errors import BackendError, warn_once

# Contraction stays off so that real arithmetic gives the same bits on every processor.
_FLAGS = ("-std=c++17", "-O3", "-fPIC", "-shared", "-fvisibility=hidden", "-fno-exceptions")
_FLAGS_FOR_REALS = ("-ffp-contract=off", "-fno-math-errno")
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_POLL_SECONDS = 0.05

INSTRUCTION_SETS = {"baseline": (), "avx2": ("-mavx2", "-mbmi2")}
NO_COMPILER = "no C++ compiler was found; install one, or run: pip install 'gpugrasp[compiler]'"


@dataclass(frozen=True)
class Unit:
    """The text of one library."""

    text: str
    flags: tuple[str, ...] = ()

    @functools.cached_property
    def key(self) -> str:
        settings = (sys.platform, platform.machine(), *_FLAGS, *_FLAGS_FOR_REALS, *self.flags)
        return digest(" ".join([*settings, self.text]).encode())


def host_unit() -> Unit:
    """The threads that run every kernel, and the helpers for set-up and reading."""
    return Unit(joined(["backends/host/library.h"]), ("-pthread",))


def kernel_unit(kernel: Kernel, instruction_set: str) -> Unit:
    return Unit(cpu_module(kernel), INSTRUCTION_SETS[instruction_set])


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def compiler() -> list[str] | None:
    """The command of $CXX, or else of the system's compiler, or else of the ziglang package."""
    if given := os.environ.get("CXX", "").strip():
        command = [given] if shutil.which(given) else shlex.split(given)  # A path may hold blanks.
        return command if shutil.which(command[0]) else None
    for name in ("c++", "g++", "clang++"):
        if shutil.which(name):
            return [name]
    if importlib.util.find_spec("ziglang"):
        # The kernels use no C++ library, and Zig would first spend a minute building one.
        return [sys.executable, "-m", "ziglang", "cc", "-x", "c++", "-mcpu=baseline", "-s"]
    return None


def find(key: str, suffix: str = _SUFFIX) -> Path | None:
    """The file with this key, if it is there, whole, and out of other users' reach."""
    prebuilt = [Path(folder) / "prebuilt" for folder in sys.modules["gpugrasp"].__path__]
    for cache in (*prebuilt, None):
        with contextlib.suppress(OSError):
            for path in ((cache or cache_directory()) / key).iterdir():
                # The package's own files are as safe as its Python is.
                trusted = cache is not None or not open_to_others(path)
                if trusted and path.suffix == suffix and path.stem == digest(path.read_bytes()):
                    return path
    return None


def keep(key: str, suffix: str, content: bytes, cache: Path | None = None) -> Path | None:
    """Stores a file in the given cache, or in the user's. Returns None if that is impossible."""
    folder = (cache or cache_directory()) / key
    if not cache and (unsafe := open_to_others(folder)):
        warn_once(f"{unsafe} is not used, since another user owns it or may write to it")
        return None
    try:
        return _store(content, folder, suffix)
    except OSError:
        return None


def build(
    unit: Unit, cache: Path | None = None, cancelled: Callable[[], bool] = lambda: False
) -> Path:
    """Raises BackendError with the compiler's complaint, and KeyboardInterrupt if cancelled."""
    command = compiler()
    if command is None:
        raise BackendError(NO_COMPILER)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch) / "kernel.cpp"
            made = Path(scratch) / f"kernel{_SUFFIX}"
            source.write_text(unit.text, encoding="utf-8")
            flags = [*_FLAGS, *_FLAGS_FOR_REALS, *unit.flags]
            _compile([*command, *flags, source.name, "-o", made.name], made, cancelled)
            content = made.read_bytes()
        kept = keep(unit.key, _SUFFIX, content, cache)
        return kept or _store(content, private_directory() / unit.key, _SUFFIX)
    except OSError as error:
        raise BackendError(f"cannot write a kernel's files: {error.strerror}") from None


def _compile(command: list[str], made: Path, cancelled: Callable[[], bool]) -> None:
    try:
        # It gets a session of its own, so that Ctrl-C reaches it only by way of `cancelled`.
        process = subprocess.Popen(
            command,
            cwd=made.parent,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
    except OSError as error:
        raise BackendError(f"{command[0]} cannot be run: {error.strerror}") from None
    with process:
        try:
            while not cancelled():
                with contextlib.suppress(subprocess.TimeoutExpired):
                    complaint = process.communicate(timeout=_POLL_SECONDS)[1].decode(
                        errors="replace"
                    )
                    if process.returncode or not made.exists():
                        raise BackendError(f"{command[0]} failed: {complaint.strip()[:3000]}")
                    return
            raise KeyboardInterrupt
        finally:
            if process.poll() is None:
                _kill_group(process)


def _kill_group(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGKILL)


def _store(content: bytes, folder: Path, suffix: str) -> Path:
    make_folder(folder)
    path = folder / f"{digest(content)}{suffix}"
    handle, temporary = tempfile.mkstemp(dir=folder, suffix=".tmp")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(temporary).chmod(0o755)
        return Path(temporary).replace(path)
    finally:
        Path(temporary).unlink(missing_ok=True)
