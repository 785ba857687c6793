"""Compiles C++ text into shared libraries, and keeps them on disk by their content.

A library is found by a key, which is a hash of its text and flags. Its file is named by a hash of
its own bytes, so a damaged one is noticed before it is loaded. Files appear by renaming, so several
processes can fill one cache at the same time. A wheel's prebuilt kernels are such a cache too.
"""

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from gpugrasp.errors import BackendError

# Contraction stays off so that real arithmetic gives the same bits on every processor.
_FLAGS = ("-std=c++17", "-O3", "-fPIC", "-shared", "-fvisibility=hidden", "-fno-exceptions")
_FLAGS_FOR_REALS = ("-ffp-contract=off", "-fno-math-errno")
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"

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
        return _digest(" ".join([*settings, self.text]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def compiler() -> list[str] | None:
    """The command of $CXX, or else of the system's compiler, or else of the ziglang package."""
    if command := shlex.split(os.environ.get("CXX", "")):
        return command if shutil.which(command[0]) else None
    for name in ("c++", "g++", "clang++"):
        if shutil.which(name):
            return [name]
    if importlib.util.find_spec("ziglang"):
        # The kernels use no C++ library, and Zig would first spend a minute building one.
        return [sys.executable, "-m", "ziglang", "cc", "-x", "c++", "-mcpu=baseline", "-s"]
    return None


def cache_directory() -> Path:
    if chosen := os.environ.get("GPUGRASP_CACHE"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home) / "gpugrasp"


@functools.cache
def _private_directory() -> Path:
    """For this process alone, where the cache cannot be written."""
    folder = tempfile.mkdtemp(prefix="gpugrasp-")
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:  # and not a forked child
            shutil.rmtree(folder, ignore_errors=True)

    return Path(folder)


def find(unit: Unit) -> Path | None:
    """The library, if it is there and whole."""
    prebuilt = [Path(folder) / "prebuilt" for folder in sys.modules["gpugrasp"].__path__]
    for cache in (*prebuilt, cache_directory()):
        with contextlib.suppress(OSError):
            for path in (cache / unit.key).iterdir():
                if path.suffix == _SUFFIX and path.stem == _digest(path.read_bytes()):
                    return path
    return None


def build(unit: Unit, cache: Path | None = None) -> Path:
    """Raises BackendError with the compiler's complaint."""
    command = compiler()
    if command is None:
        raise BackendError(NO_COMPILER)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "kernel.cpp"
        made = Path(scratch) / f"kernel{_SUFFIX}"
        source.write_text(unit.text, encoding="utf-8")
        flags = [*_FLAGS, *_FLAGS_FOR_REALS, *unit.flags]
        try:
            # In a session of its own, Ctrl-C stops the run and does not break the compiler.
            done = subprocess.run(
                [*command, *flags, source.name, "-o", made.name],
                cwd=scratch,
                capture_output=True,
                text=True,
                errors="replace",
                start_new_session=True,
            )
        except OSError as error:
            raise BackendError(f"{command[0]} cannot be run: {error.strerror}") from None
        if done.returncode or not made.exists():
            raise BackendError(f"{command[0]} failed: {done.stderr.strip()[:3000]}")
        content = made.read_bytes()
    try:
        return _store(content, (cache or cache_directory()) / unit.key)
    except OSError:
        return _store(content, _private_directory() / unit.key)


def _store(content: bytes, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{_digest(content)}{_SUFFIX}"
    handle, temporary = tempfile.mkstemp(dir=folder, suffix=".tmp")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(temporary).chmod(0o755)
        return Path(temporary).replace(path)
    finally:
        Path(temporary).unlink(missing_ok=True)
