"""The errors that gpugrasp raises on purpose, and the checks of options that raise them."""

import functools
import importlib
import logging
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A file, an array or an option is wrong. The message names the cause and the place."""

    line: int | None = None  # This is the line of the file that is wrong, if there is one.


class BackendError(RuntimeError):
    """A back end cannot run here. The message says how to fix that."""


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """Returns the error message for a name that is not one of `choices`."""
    import difflib

    choices = list(choices)
    if name == "gpu" and "cuda" in choices:
        return f"unknown {what} 'gpu'; did you mean 'cuda'?"
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"
    return f"unknown {what} {name!r}; {hint}"


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(unknown(name, value, choices))


def check_integer(name: str, value: object, least: int, most: int = 2**62) -> None:
    """Accepts None, which leaves an option at its default."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be an integer of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value!r}")


def is_finite(value: Any) -> bool:
    """Unlike math.isfinite, this does not raise for a huge int."""
    return bool(abs(value) < 1e308)


def check_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf
) -> None:
    """Accepts None, which leaves an option at its default."""
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or not is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        limits = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {limits}, not {value!r}")


def check_flag(name: str, value: object) -> None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")


def check_list(name: str, values: object) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (items := tuple(values)):
        raise InputError(f"{name} must be a list that is not empty, not {values!r}")
    return items


def require(module: str, extra: str, purpose: str) -> Any:
    """Imports an optional dependency, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BackendError(
            f"{purpose} needs {module.partition('.')[0]} ({error}); "
            f"install it with: pip install 'gpugrasp[{extra}]'"
        ) from None


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def warn(message: str) -> None:
    logging.getLogger("gpugrasp").warning("%s", message)


warn_once = functools.cache(warn)
