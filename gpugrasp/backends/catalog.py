"""Where the kernel source lies, and which kernels it offers."""

import functools
import json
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
