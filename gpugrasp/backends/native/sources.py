"""The text that a compiler gets, and the facts that Python reads from the headers."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path

from gpugrasp.backends.native.catalog import ALGORITHMS, Kernel

# The source needs --device-as-default-execution-space too. CuPy adds that, and NVRTC 12.1 to 12.8
# refuse a flag that is given twice.
CUDA_OPTIONS = ("--std=c++17", "--fmad=false")
_CONSTANT = re.compile(r"constexpr \w+ (\w+) =\s+(?:i64\()?(0x[0-9a-f]+|\d+)u?\)?(?: << (\d+))?;")


def source_directory() -> Path:
    package = Path(__file__).resolve().parents[2]
    installed = package / "kernels"
    return installed if installed.is_dir() else package.parent / "kernels"


@functools.cache
def header_text(name: str) -> str:
    return (source_directory() / name).read_text(encoding="utf-8")


@functools.cache
def _code(text: str) -> str:
    """Drops comments and blank lines. No string in a header holds two slashes."""
    lines = (line.partition("//")[0].rstrip() for line in text.splitlines())
    return "".join(f"{line}\n" for line in lines if line not in ("", "#pragma once"))


def joined(headers: Iterable[str]) -> str:
    """These headers and those that they include, as one text.

    Caches are keyed by this text, which has no comments. So an edit to a header's code compiles
    just the kernels that use it, and no compiler needs an include path.
    """
    seen: set[str] = set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = _code(header_text(name))
        return re.sub(r'#include "(.+)"', lambda match: expand(match[1]), text)

    return "".join(map(expand, headers))


def _module(kernels: Iterable[Kernel], entry_header: str) -> str:
    kernels = list(kernels)
    headers = [entry_header]
    written: list[str] = []
    for kernel in kernels:
        if routine := kernel.kernel_type.routine(kernel.algorithm):
            headers += [kernel.kernel_type.header, "strategies/routines.h"]
            written.append(routine.source)
        else:
            headers += [kernel.kernel_type.header, ALGORITHMS[kernel.algorithm]]
        written += kernel.kernel_type.source
    entries = (f"GG_ENTRY({kernel.entry_point}, {kernel.type})\n" for kernel in kernels)
    return "".join([joined(headers), *dict.fromkeys(written), *entries])


def cuda_module(kernels: Iterable[Kernel]) -> str:
    """Its entry points have C names, because before version 14.2 CuPy never finds a module with
    C++ names in its cache."""
    return _module(kernels, "backends/cuda.h")


def cpu_module(kernel: Kernel) -> str:
    return _module([kernel], "backends/host/entry.h")


def constant(header: str, name: str) -> int:
    """A constant that kernels and array code share. It is stated in the header alone."""
    found = next(
        (each for each in _CONSTANT.finditer(header_text(header)) if each[1] == name), None
    )
    if found is None:
        raise LookupError(f"{header} does not define {name} as a plain number")
    return int(found[2], 0) << int(found[3] or 0)


def member_names(header: str, struct: str) -> list[str]:
    """The members of a struct that declares one on each line."""
    body = header_text(header).partition(f"struct {struct} {{")[2].partition("};")[0]
    return re.findall(r"(?m)^[^/\n]*?(\w+);", body)
