"""Batched GRASP with path-relinking, for GPUs and CPUs.

    result = gpugrasp.solve(gpugrasp.read("G22", problem="maxcut"), time_limit=5)

The names below, with the modules `testing`, `plots`, `dimod`, `pulp` and `sklearn`, are the whole
public interface. Each is imported on first use, so that `gpugrasp --help` loads no NumPy.
"""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpugrasp._public import *  # noqa: F403

__version__ = "0.1.0"

_SUBMODULES = ("testing", "plots", "dimod", "pulp", "sklearn")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"gpugrasp.{name}")
    # Python asks here before it imports a submodule, and those names are not ours to answer.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"gpugrasp.{name}")):
        public = importlib.import_module("gpugrasp._public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module 'gpugrasp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), *_SUBMODULES, "__version__"]
