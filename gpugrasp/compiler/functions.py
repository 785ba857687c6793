"""The decorator, and a function frozen together with the constants that it uses."""

import ast
import builtins
import copy
import functools
import importlib
import inspect
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from types import ModuleType
from typing import Any, Generic, NoReturn, ParamSpec, TypeVar

import numpy as np

from gpugrasp.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

MOST_SECONDS = 5.0  # A `while` loop that runs longer as Python counts as endless.


class Compiled(Generic[P, R]):
    """A function that is marked for translation. It can still be called as Python."""

    def __init__(self, function: Callable[P, R]) -> None:
        if not inspect.isfunction(function) or function.__name__ == "<lambda>":
            raise InputError(f"compiled takes a function that is made with def, not {function!r}")
        if hasattr(function, "__wrapped__"):
            raise InputError(
                f"{function.__name__} has a decorator under compiled, which cannot be translated; "
                "write what the decorator does into the function"
            )
        try:
            lines, self.line = _source_lines(function)
        except OSError:
            raise InputError(
                f"Python has kept no source for {function.__name__}, so it cannot be compiled; "
                "define it in a file, or in a notebook cell that has no magic such as %%time"
            ) from None
        self.function: Callable[P, R] = function
        # Under an `if`, the lines of a docstring need not be indented as the rest are.
        self.source = "if True:\n" + textwrap.indent("".join(lines), " ")
        functools.update_wrapper(self, function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)


def _source_lines(function: Any) -> tuple[list[str], int]:
    code = function.__code__
    if code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        lines = sys.orig_argv[sys.orig_argv.index("-c") + 1].splitlines(keepends=True)
        block = inspect.getblock(lines[code.co_firstlineno - 1 :])
        if f"def {code.co_name}(" in "".join(block):
            return list(block), code.co_firstlineno
    return inspect.getsourcelines(function)


def compiled(function: Callable[P, R]) -> Compiled[P, R]:
    """Marks a plain function of one solution, so that a `CustomProblem` runs it as C++.

    docs/compiled.md lists what the function may contain. The constants that it takes from the
    scope around it are read when the problem is made.

    Parameters
    ----------
    function
        It takes the solution, and by name any entries of the problem's `data`.

    Examples
    --------
    >>> from gpugrasp import CustomProblem, Ordering, solve
    >>> @compiled
    ... def waiting(order, times):
    ...     return sum(times[job] * (len(order) - k) for k, job in enumerate(order))
    >>> problem = CustomProblem(Ordering(2), waiting, data={"times": [5, 1]})
    >>> solve(problem, rounds=1).solution.tolist()
    [1, 0]
    """
    return function if isinstance(function, Compiled) else Compiled(function)


@dataclass(frozen=True)
class Module:
    """Stands for a module, which cannot be pickled."""

    name: str


@dataclass(frozen=True, eq=False)
class Frozen:
    """A function with its constants. It holds only text and values, so it can be pickled."""

    name: str
    file: str
    line: int
    source: str
    scope: dict[str, Any]  # This has the values of its free names.
    defaults: dict[str, Any]
    # These are copies of the user's own objects, for the free names and defaults.
    originals: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, marked: Compiled[..., Any], callers: tuple[Any, ...] = ()) -> "Frozen":
        function: Any = marked.function
        if marked in callers:
            raise InputError(f"{function.__name__} calls itself; write it as a loop")
        outer = dict(function.__globals__)
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            outer[name] = cell.cell_contents
        parameters = inspect.signature(function).parameters
        defaults = {
            name: normalised(p.default)
            for name, p in parameters.items()
            if p.default is not p.empty
        }
        frozen = cls(
            function.__name__,
            function.__code__.co_filename,
            marked.line,
            marked.source,
            {},
            defaults,
        )
        frozen.originals.update({name: snapshot(parameters[name].default) for name in defaults})
        own = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
        names = (n for line in frozen.tree.body for n in ast.walk(line) if isinstance(n, ast.Name))
        for name in ({node.id for node in names} - own) & outer.keys():
            value = outer[name]
            is_marked = isinstance(value, Compiled)
            frozen.scope[name] = (
                cls.of(value, (*callers, marked)) if is_marked else normalised(value)
            )
            if isinstance(value, np.ndarray | np.generic | list | tuple):
                frozen.originals[name] = snapshot(value)
        return frozen

    def __getstate__(self) -> dict[str, Any]:
        cached = ("python", "as_written", "tree")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @functools.cached_property
    def tree(self) -> ast.FunctionDef:
        return self._parsed()

    def _parsed(self) -> ast.FunctionDef:
        """The syntax tree, with the line numbers of the user's file."""
        wrapper: Any = ast.increment_lineno(ast.parse(self.source), self.line - 2).body[0]
        definition: ast.FunctionDef = wrapper.body[0]
        return definition

    @functools.cached_property
    def parameters(self) -> list[str]:
        arguments = self.tree.args
        return [
            each.arg for each in (*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs)
        ]

    def value(self, name: str) -> Any:
        found = self.scope[name]
        return importlib.import_module(found.name) if isinstance(found, Module) else found

    def place(self, line: int) -> str:
        text = self.source.splitlines()[line - self.line + 1].strip()
        return f"{self.name} ({self.file}, line {line}: `{text}`)"

    def refuse(self, node: Any, why: str) -> NoReturn:
        raise InputError(f"cannot compile {self.place(node.lineno)}: {why}")

    @functools.cached_property
    def python(self) -> Callable[..., Any]:
        """The twin of the compiled code: the function over its normalised constants."""
        scope: dict[str, Any] = {"sum": _plain_sum}
        for name in self.scope:
            value = self.value(name)
            scope[name] = value.python if isinstance(value, Frozen) else value
        return self._defined(scope, self.defaults)

    @functools.cached_property
    def as_written(self) -> Callable[..., Any]:
        """The function over the user's own objects, as they were when it was frozen."""
        scope = {}
        for name in self.scope:
            value = self.originals.get(name, self.value(name))
            scope[name] = value.as_written if isinstance(value, Frozen) else value
        return self._defined(scope, {name: self.originals[name] for name in self.defaults})

    def _defined(self, scope: dict[str, Any], defaults: dict[str, Any]) -> Callable[..., Any]:
        """Defines the function anew in this scope, with a guard against endless loops."""
        tree = self._parsed()
        tree.decorator_list = []
        tree.returns = None
        tree.args = ast.arguments([], list(map(ast.arg, self.parameters)), None, [], [], None, [])
        for loop in [node for node in ast.walk(tree) if isinstance(node, ast.While)]:
            loop.body.insert(0, ast.copy_location(ast.parse("_watch(_deadline)").body[0], loop))
        tree.body.insert(0, ast.parse("_deadline = _start()").body[0])
        scope |= {"_watch": _watch, "_start": _deadline}
        module = ast.fix_missing_locations(ast.Module([tree], []))
        builtins.exec(compile(module, self.file, "exec"), scope, made := dict[str, Any]())
        made[self.name].__defaults__ = tuple(defaults.values())
        function: Callable[..., Any] = made[self.name]
        return function


@functools.cache
def frozen_method(method: Callable[..., Any]) -> Frozen:
    return Frozen.of(Compiled(method))


class FromList(np.ndarray[Any, Any]):
    """An array that was a list, so that a copy of it must keep any float that is stored in it."""

    def copy(self, order: Any = "C") -> Any:
        return np.array(self, object if self.ndim == 1 and self.dtype.kind != "f" else None)


def snapshot(value: Any) -> Any:
    """A copy, since the user may change an object after the problem has been made."""
    try:
        return copy.deepcopy(value)
    except (TypeError, RuntimeError):  # A module or a tensor with a gradient raises these.
        return value


def normalised(value: Any) -> Any:
    """Numbers and arrays in the 64 bits that compiled code computes with. Arrays are copied."""
    if isinstance(value, ModuleType):
        return Module(value.__name__)
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray | list | tuple):
        return value
    try:
        array = np.array(value)
    except ValueError:
        return value
    if array.dtype.kind not in "biuf":
        return value
    array = array.astype({"b": bool, "f": np.float64}.get(array.dtype.kind, np.int64))
    if isinstance(value, list | FromList) and array.ndim:
        array = array.view(FromList)
    array.flags.writeable = False
    return array if array.ndim else array.item()


def _deadline() -> float:
    return perf_counter() + MOST_SECONDS


def _watch(deadline: float) -> None:
    if perf_counter() > deadline:
        raise RuntimeError("a loop does not end")


def _plain_sum(values: Any, start: Any = 0) -> Any:
    """From version 3.12, Python's own compensates for rounding, and compiled code does not."""
    for value in values:
        start = start + value
    return start
