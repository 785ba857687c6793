"""Lists the public interface. `python -m tests.surface` prints it, to pin a release."""

import dataclasses
import importlib
import inspect
import json

import typer

from gpugrasp.cli.commands import app

MODULES = ("gpugrasp", "gpugrasp.testing", "gpugrasp.plots", "gpugrasp.dimod")


def parameters(function):
    """Each as its name, how it is passed, and its default."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def surface():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(item)
            for member in dir(item) if inspect.isclass(item) else ():
                if not member.startswith("_") and not hasattr(Exception, member):
                    value = getattr(item, member)
                    found[f"{path}.{member}"] = parameters(value) if callable(value) else []
            for field in dataclasses.fields(item) if dataclasses.is_dataclass(item) else ():
                found[f"{path}.{field.name}"] = []
    for name, command in typer.main.get_command(app).commands.items():
        for flag in (flag for option in command.params for flag in option.opts):
            found[f"gpugrasp {name} {flag}"] = []
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
