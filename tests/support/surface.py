"""Lists the public interface. `python -m tests.support.surface` prints it, to pin a release."""

import dataclasses
import importlib
import inspect
import json

import typer

import gpugrasp
from gpugrasp.backends import NAMES
from gpugrasp.cli.commands import app
from gpugrasp.config import STRATEGIES
from gpugrasp.formats.reading import FORMATS
from gpugrasp.problems import registry

MODULES = ("gpugrasp", *(f"gpugrasp.{name}" for name in gpugrasp._SUBMODULES))


def parameters(function):
    """Each as its name, how it is passed, and its default."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def is_ours(kind, member):
    """What a class inherits from another library changes with that library's version."""
    owner = next(base for base in kind.__mro__ if member in vars(base))
    module = getattr(vars(owner)[member], "__module__", None) or owner.__module__
    return owner.__module__.startswith("gpugrasp") and not module.startswith("sklearn")


def surface(inherited=True):
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(item)
            for member in dir(item) if inspect.isclass(item) else ():
                if not member.startswith("_") and (inherited or is_ours(item, member)):
                    value = getattr(item, member)
                    found[f"{path}.{member}"] = parameters(value) if callable(value) else []
            for field in dataclasses.fields(item) if dataclasses.is_dataclass(item) else ():
                found[f"{path}.{field.name}"] = []
    for name, command in typer.main.get_command(app).commands.items():
        for flag in (flag for option in command.params for flag in option.opts):
            found[f"gpugrasp {name} {flag}"] = []
    choices = {"problem": registry.names(), "format": FORMATS, "backend": NAMES, **STRATEGIES}
    for option, names in choices.items():
        found |= {f"{option}={name}": [] for name in names}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface(False).items())
    print("{", ",\n".join(lines), "}", sep="\n")
