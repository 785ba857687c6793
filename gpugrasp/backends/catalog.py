"""Where the kernel source lies, and which kernels it offers."""

import functools
import json
import re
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
    """The C++ name of a kernel's CUDA entry point."""
    return f"gg::entry<gg::{name.replace('<', '<gg::')}>"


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


CUDA_OPTIONS = ("--std=c++17", "--device-as-default-execution-space")
