"""A user's compiled functions: as Python, and as the type that search/trials.h takes."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.compiler.functions import Compiled, Frozen, normalised
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.statements import NOTHING
from gpugrasp.compiler.values import FLOAT, INT, Type, Value
from gpugrasp.errors import InputError
from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.custom.proposals import Shape, move_parts
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.subset import Subset

_SOLUTION = Value("x", Type("i64", 1, "const i32"))
_OF_MOVES = ("deltas", "allowed", "update")
_WITH_STATE = (*_OF_MOVES, "prepare")


class UserProgram:
    """It is translated when it is made, so that what cannot be compiled is refused at once."""

    def __init__(
        self,
        space: Space,
        functions: Mapping[str, Any],
        data: Mapping[str, Any],
        state: Mapping[str, Any],
        maximize: bool,
    ) -> None:
        for role, function in functions.items():
            if not isinstance(function, Compiled):
                raise InputError(f"{role} must be marked @gpugrasp.compiled too, as others are")
        self.functions = {role: Frozen.of(function) for role, function in functions.items()}
        self.data = {name: normalised(value) for name, value in data.items()}
        self.state = {name: normalised(np.atleast_1d(value)) for name, value in state.items()}
        self.sign = -1 if maximize else 1
        self._parts = move_parts(space)
        self._candidate = 1 if isinstance(space, Subset) else 2  # parts, for `greedy`
        self._program = Program()
        self.state_bytes = sum(8 * array.size for array in self.state.values())
        source = self._source(Shape.of(space, "deltas" in functions))
        name = "User" + hashlib.sha256(source.encode()).hexdigest()[:16]
        self.kernel = KernelModel(name, "search/trials.h", source=source.replace("@", name))
        self.words = self._program.words()

    def fault(self, code: int) -> str:
        return self._program.fault(code)

    def _named(self, role: str, leading: int) -> list[str]:
        """The parameters after the solution and the move, which are filled by name."""
        function = self.functions[role]
        if len(function.parameters) < leading:
            raise InputError(f"{role} must take the solution and {leading - 1} more arguments")
        names = function.parameters[leading:]
        known = {*self.data, *function.defaults, *(self.state if role in _WITH_STATE else ())}
        if missing := [name for name in names if name not in known]:
            raise InputError(
                f"{function.name} takes {missing[0]}, which is not in the problem's data"
            )
        return names

    # As Python.

    def move(self, x: Ints, change: int, a: int, b: int, c: int) -> tuple[int, ...]:
        fields = {"change": change, "a": a, "b": b, "c": c, "x[a]": int(x[a])}
        return tuple(fields[part] for part in self._parts)

    def prepared(self, x: Ints) -> dict[str, Host]:
        """The state that goes with a solution."""
        kept = {name: np.zeros_like(array) for name, array in self.state.items()}
        if "prepare" in self.functions:
            self.python("prepare", x, (), kept)
        return kept

    def python(self, role: str, x: Ints, move: Sequence[int] = (), kept: Any = None) -> Any:
        function = self.functions[role]
        values = function.defaults | self.data | (kept or {})
        named = (values[name] for name in self._named(role, 1 + len(move)))
        try:
            with np.errstate(divide="raise", invalid="raise", over="ignore"):
                found = function.python(x, *move, *named)
        except Exception as error:
            raise InputError(f"{function.name} raised {type(error).__name__}: {error}") from error
        if role not in ("prepare", "update") and (found is None or not math.isfinite(found)):
            raise InputError(f"{function.name} returned {found}; state limits as constraints")
        return found

    def over_rows(self, role: str, x: Ints, *moves: Ints) -> Host:
        """As the array function of this role would answer."""
        answers = []
        for row, solution in enumerate(x):
            kept = self.prepared(solution) if role in _OF_MOVES else None
            listed = zip(*(part[row].tolist() for part in moves), strict=True) if moves else [()]
            answers.append([self.python(role, solution, move, kept) for move in listed])
        real = self.returns[role] == FLOAT
        table = np.array(answers, np.float64 if real else np.int64)
        return table if moves else table[:, 0]

    # As C++.

    def _call(self, role: str, move: list[Value]) -> str:
        function = self.functions[role]
        arguments = [_SOLUTION, *move]
        for name in self._named(role, len(arguments)):
            if name in self.state and role in _WITH_STATE:
                arguments.append(self._kept(name, writable=role in ("prepare", "update")))
                continue
            value = (function.defaults | self.data)[name]
            if not isinstance(value, np.ndarray | int | float):
                raise InputError(f"{name} must be a number or an array, for {function.name}")
            arguments.append(self._program.datum(value, name if name in self.data else None))
        found = self._program.call(function, arguments)
        self.returns[role] = found.type
        if role in ("prepare", "update"):
            return found.code
        if found.type.axes or found.type == NOTHING:
            raise InputError(f"{function.name} must return one number")
        site = self._program.site(function, function.tree().lineno)
        return f"finite(e, {site}, {found.code})" if found.type == FLOAT else found.code

    def _kept(self, name: str, writable: bool) -> Value:
        array = self.state[name]
        before = itertools.takewhile(lambda other: other != name, self.state)
        offset = sum(8 * self.state[other].size for other in before)
        scalar = {"b": "bool", "f": "double"}.get(array.dtype.kind, "i64")
        kind = Type(scalar, array.ndim, "const " * (not writable) + scalar)
        strides = [math.prod(array.shape[axis + 1 :]) for axis in range(array.ndim)]
        lists = (", ".join(map(str, each)) for each in (array.shape, strides))
        first = f"reinterpret_cast<{kind.stored}*>(kept + {offset})"
        return Value("{}{{{}, {{{}}}, {{{}}}}}".format(kind.cpp, first, *lists), kind)

    def _source(self, shape: Shape) -> str:
        self.returns: dict[str, Type] = {}
        fields = {part: "x.at[p.a]" if part == "x[a]" else f"p.{part}" for part in self._parts}
        move = [Value(f"i64({code})", INT) for code in fields.values()]
        calls = {"constraints": "0", "deltas": "0", "allowed": "true", "prepare": "", "update": ""}
        for role in self.functions:
            parts = (
                [Value("0", INT)] * self._candidate
                if role == "greedy"
                else move * (role in _OF_MOVES)
            )
            calls[role] = self._call(role, parts)
        start = "Env& e, Array<const i32, 1> x"
        of_move = f"{start}, Proposal p, char* kept"
        whole = self.returns["objective"] != FLOAT
        flags = {
            "kWhole": whole,
            "kDeltas": "deltas" in self.functions,
            "kConstrained": "constraints" in self.functions,
        }
        return f"""namespace gg {{ namespace code_of_@ {{
{self._program.text()}
struct User {{
using Env = code_of_@::Env;
static constexpr Shape kShape = Shape::{shape.name};
static constexpr double kSign = {self.sign};
static constexpr bool {", ".join(f"{name} = {int(flag)}" for name, flag in flags.items())};
GG_FN static {"i64" if whole else "double"} objective({start}) {{ return {calls["objective"]}; }}
GG_FN static double violation({start}) {{ return greater<double>({calls["constraints"]}, 0); }}
GG_FN static double delta({of_move}) {{ return {calls["deltas"]}; }}
GG_FN static bool allowed({of_move}) {{ return {calls["allowed"]}; }}
GG_FN static void update({of_move}) {{ {calls["update"]}; }}
GG_FN static void prepare({start}, char* kept) {{
  for (i64 at = 0; at < {self.state_bytes}; ++at) kept[at] = 0;
  {calls["prepare"]};
}}
}}; }} using @ = code_of_@::User; }}
"""
