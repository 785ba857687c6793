"""Parses an ordinary `gpugrasp solve` line without Typer, so that a small solve starts quickly.

Recent releases of Typer import pydantic for any option that is not a plain flag, which takes longer
than the solve. The options are still declared only once, in the signature of `commands.solve`.
Typer parses every line that is not understood here, so all help and all usage errors are its own.
"""

import inspect
from typing import Any, get_args

from gpugrasp.cli.commands import solve


def solve_arguments(line: list[str]) -> dict[str, Any] | None:
    """Returns the arguments that Typer would pass to `solve`, or None to leave the line to it."""
    _, *options = inspect.signature(solve).parameters.values()
    by_flag = {f"--{option.name.replace('_', '-')}": option for option in options}
    arguments = {"files": [], **{option.name: option.default for option in options}}
    words = iter(line[1:])
    try:
        for word in words:
            if not word.startswith("-") or word == "-":
                arguments["files"].append(word)
                continue
            option = by_flag["--output" if word == "-o" else word]
            declared = get_args(option.annotation)[0]
            kind = next(iter(get_args(declared)), declared)  # `int | None` gives `int`.
            arguments[option.name] = True if kind is bool else kind(next(words))
    except (KeyError, StopIteration, ValueError):
        return None
    return arguments if line[:1] == ["solve"] and arguments["files"] else None
