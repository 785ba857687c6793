"""Where the kernel source lies, and which kernels it offers."""

import functools
import json
import re
from collections.abc import Iterable
from pathlib import Path


def source_directory() -> Path:
    package = Path(__file__).resolve().parent.parent
    installed = package / "kernels"
    return installed if installed.is_dir() else package.parent / "kernels"


@functools.cache
def kernel_names() -> frozenset[str]:
    """Each is `Algorithm<Model>`, as in C++."""
    groups = json.loads((source_directory() / "catalog.json").read_text(encoding="utf-8"))
    return frozenset(
        f"{algorithm}<{model}>"
        for group in groups
        for model in group["models"]
        for algorithm in group["algorithms"]
    )


def entry_point(name: str) -> str:
    """The name of a kernel's CUDA entry point."""
    return "gg_" + re.sub(r"\W", "_", name)


def kernel_type(name: str) -> str:
    return f"gg::{name.replace('<', '<gg::')}"


def cuda_module(names: Iterable[str]) -> str:
    """The text to compile. Its entry points have C names, because before version 14.2 CuPy never
    finds a module with C++ names in its cache."""
    entries = (f"GG_ENTRY({entry_point(name)}, {kernel_type(name)})\n" for name in names)
    return cuda_source() + "".join(entries)


@functools.cache
def cuda_source() -> str:
    """All headers as one text. CuPy's cache is keyed by the text, so an edit to any of them
    compiles anew, and NVRTC needs no include path."""
    seen: set[str] = set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (source_directory() / name).read_text(encoding="utf-8").replace("#pragma once", "")
        return re.sub(r'#include "(.+)"', lambda match: expand(match[1]), text)

    return expand("all.h") + expand("backends/cuda.h")


# The source needs --device-as-default-execution-space too. CuPy adds that, and NVRTC 12.1 to 12.8
# refuse a flag that is given twice.
CUDA_OPTIONS = ("--std=c++17",)
