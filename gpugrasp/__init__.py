"""Batched GRASP with path-relinking, for GPUs and CPUs.

    result = gpugrasp.solve(gpugrasp.read("G22", problem="maxcut"), time_limit=5)

The names below, with the modules `testing`, `plots`, `dimod`, `pulp` and `sklearn`, are the whole
public interface. Each is imported on first use, so that `gpugrasp --help` loads no NumPy.
"""

import functools
import importlib
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpugrasp.version import VERSION

if TYPE_CHECKING:
    from gpugrasp._public import *  # noqa: F403

__version__ = VERSION

_SUBMODULES = ("testing", "plots", "dimod", "pulp", "sklearn")


@functools.cache
def _homes() -> dict[str, str]:
    """The module of each public name. Importing them all would take longer than a small solve."""
    text = Path(__file__).with_name("_public.py").read_text(encoding="utf-8")
    imports = re.findall(r"from (\S+) import (\([^)]*|.*)", text)
    return {name: module for module, names in imports for name in re.findall(r"\w+", names)}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"gpugrasp.{name}")
    if name == "__all__":
        return sorted(_homes())
    if name not in _homes():
        raise AttributeError(f"module 'gpugrasp' has no attribute {name!r}")
    return getattr(importlib.import_module(_homes()[name]), name)


def __dir__() -> list[str]:
    return [*_homes(), *_SUBMODULES, "__version__"]
