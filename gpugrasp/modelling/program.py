"""A user's compiled functions, both as Python and as the C++ type that the kernels take."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.native.catalog import Kernel, KernelType
from gpugrasp.compiler.containers import SparseRows
from gpugrasp.compiler.facts import Facts
from gpugrasp.compiler.functions import Compiled, Frozen, normalised
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.statements import Translation
from gpugrasp.compiler.values import BOOL, FLOAT, INT, Type, Value, scalar_of
from gpugrasp.errors import InputError, warn
from gpugrasp.modelling.proposals import Shape
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.bits import BitSpace

_SOLUTION = Type("i64", 1, "const i32")
_OF_MOVES = ("deltas", "allowed", "update")
_WITH_STATE = (*_OF_MOVES, "prepare")
# This C++ stands in for each function that the user has not given.
_ABSENT = {
    "constraints": "0",
    "deltas": "0",
    "greedy": "0",
    "allowed": "true",
    "prepare": "",
    "update": "",
}
TRUTH_IS_VIOLATION = (
    "constraints returns truth values, and True counts as broken; to be clear, return the excess, "
    "as in load - capacity"
)
# An objective need not be defined where the constraints are broken.
_ZERO_IF_UNDEFINED = """const auto fuel = e.fuel;
const bool earlier_fault = e.fault;
const Number value = OBJECTIVE;
const int fault = e.fault, kind = fault % kFaultKinds;
if (!GG_SELDOM(fault) || earlier_fault || kind == kEndless || kind == kNoRoom) return value;
e.fault = 0, e.fuel = fuel;
if (violation(e, x) > 0 || e.fault) return 0;
e.fault = fault, e.fuel = -1;
return value;"""


class UserProgram:
    """The constructor translates the functions, so it refuses what cannot be compiled at once."""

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
        self.translated = Program(Translation)
        self.state_bytes = sum(8 * array.size for array in self.state.values())
        self.shape = Shape.of(space, any(role in functions for role in _OF_MOVES))
        source = self._source(space)
        name = "User" + hashlib.sha256(source.encode()).hexdigest()[:16]
        source = source.replace("@", name)  # The name is a hash of the source, so "@" stood for it.
        self.kernel = KernelType(name, "strategies/search/trials.h", source=(source,))
        self.trials = Kernel("Trials", self.kernel)
        # The kernels of every other strategy take the same functions as a formulation.
        alias = f"namespace gg {{ using Custom{name} = Custom<{name}>; }}\n"
        self.formulation = KernelType(
            f"Custom{name}", "modelling/formulation.h", ("Weighting",), (source, alias)
        )
        self.words = self.translated.words()
        taken = {name for function in self.functions.values() for name in function.parameters}
        for name in sorted(data.keys() - taken):
            warn(f"the data {name!r} is not used, since no function has a parameter of that name")
        if self.returns.get("constraints") == BOOL:
            warn(TRUTH_IS_VIOLATION)

    def _named_parameters(self, role: str, leading: int) -> list[str]:
        """Returns the parameters after the solution and the move, which are filled by name."""
        function = self.functions[role]
        if function.parameters[:1] in (["self"], ["cls"]):
            raise InputError(
                f"{function.name} is a method, which cannot be compiled; make it a function, and "
                "pass the attributes that it needs as data"
            )
        if len(function.parameters) < leading:
            raise InputError(f"{role} must take the solution and {leading - 1} more arguments")
        names = function.parameters[leading:]
        known = {*self.data, *function.defaults, *(self.state if role in _WITH_STATE else ())}
        if missing := [name for name in names if name not in known]:
            raise InputError(
                f"{function.name} takes {missing[0]}, which is not in the problem's data"
            )
        return names

    # The next methods run the functions as Python.

    def move(self, x: Ints, change: int, a: int, b: int, c: int) -> tuple[int, ...]:
        fields = {"change": change, "a": a, "b": b, "c": c, "x[a]": int(x[a])}
        return tuple(fields[part] for part in self.shape.parts)

    def prepared(self, x: Ints) -> dict[str, Host]:
        """Returns the state that goes with a solution."""
        state = {name: np.zeros_like(array) for name, array in self.state.items()}
        if "prepare" in self.functions:
            self.python("prepare", x, (), state)
        return state

    def python(self, role: str, x: Ints, move: Sequence[int] = (), state: Any = None) -> Any:
        function = self.functions[role]
        values = function.defaults | self.data | (state or {})
        named = (values[name] for name in self._named_parameters(role, 1 + len(move)))
        try:
            with np.errstate(divide="raise", invalid="raise", over="ignore"):
                found = function.python(x, *move, *named)
        except Exception as error:
            raise InputError(f"{function.name} raised {type(error).__name__}: {error}") from error
        if role not in ("prepare", "update") and (found is None or not math.isfinite(found)):
            raise InputError(f"{function.name} returned {found}; state limits as constraints")
        return found

    def _for_search(self, role: str, x: Ints, move: Sequence[int], state: Any) -> Any:
        """As in the kernels, an undefined objective of an infeasible solution counts as 0."""
        try:
            return self.python(role, x, move, state)
        except InputError as error:
            undefined = isinstance(
                error.__cause__, ArithmeticError | ValueError | IndexError | AssertionError | None
            )
            constrained = role == "objective" and "constraints" in self.functions
            if undefined and constrained and self.python("constraints", x) > 0:
                return 0
            raise

    def over_rows(self, role: str, x: Ints, *moves: Ints) -> Host:
        """Returns what an array function in this role would: [batch], or [batch, k] for moves."""
        answers = []
        for row, solution in enumerate(x):
            state = self.prepared(solution) if role in _OF_MOVES else None
            listed = zip(*(part[row].tolist() for part in moves), strict=True) if moves else [()]
            answers.append([self._for_search(role, solution, move, state) for move in listed])
        table = np.array(answers, np.float64 if self.returns[role] == FLOAT else np.int64)
        return table if moves else table[:, 0]

    # The remaining methods write the C++ type.

    def _call(self, role: str, move: list[Value]) -> str:
        function = self.functions[role]
        unsettled = -1 if role == "greedy" else 0
        entries = Facts((unsettled, self.shape.values - 1), (self.shape.n,))
        arguments = [Value("x", _SOLUTION, entries), *move]
        for name in self._named_parameters(role, len(arguments)):
            if name in self.state and role in _WITH_STATE:
                arguments.append(self._state_array(name, writable=role in ("prepare", "update")))
                continue
            value = (function.defaults | self.data)[name]
            if not isinstance(value, np.ndarray | SparseRows | int | float):
                raise InputError(f"{name} must be a number or an array, for {function.name}")
            arguments.append(self.translated.datum(value, name if name in self.data else None))
        found = self.translated.call(function, arguments)
        self.returns[role] = found.type
        if role in ("prepare", "update"):
            return found.code
        if not found.type.is_number:
            raise InputError(f"{function.name} must return one number")
        site = self.translated.site(function, function.tree.lineno)
        return f"finite(e, {site}, {found.code})" if found.type == FLOAT else found.code

    def _state_array(self, name: str, writable: bool) -> Value:
        array = self.state[name]
        before = itertools.takewhile(lambda other: other != name, self.state)
        offset = sum(8 * self.state[other].size for other in before)
        scalar = scalar_of(array)
        kind = Type(scalar, array.ndim, "const " * (not writable) + scalar)
        strides = [math.prod(array.shape[axis + 1 :]) for axis in range(array.ndim)]
        lists = (", ".join(map(str, each)) for each in (array.shape, strides))
        first = f"reinterpret_cast<{kind.stored}*>(state + {offset})"
        code = "{}{{{}, {{{}}}, {{{}}}}}".format(kind.cpp, first, *lists)
        return Value(code, kind, Facts(None, array.shape if array.size else None))

    def _parts_for(self, role: str) -> list[Value]:
        """Returns the arguments that describe a move or a candidate to a function in this role."""
        place = Facts.between(0, self.shape.n - 1)
        entry = Facts.between(0, self.shape.values - 1)
        if role == "greedy" and self.shape.name == "kSubset":
            return [Value("item", INT, entry)]
        if role == "greedy":
            return [Value("item", INT, place), Value("value", INT, entry)]
        parts = {
            "change": Value("i64(p.change)", INT),
            "a": Value("i64(p.a)", INT, place),
            "b": Value("i64(p.b)", INT, entry),
            "c": Value("i64(p.c)", INT, Facts.between(0, self.shape.n)),
            "x[a]": Value("i64(x.at[p.a])", INT, entry),
        }
        return [parts[name] for name in self.shape.parts] if role in _OF_MOVES else []

    def _source(self, space: Space) -> str:
        self.returns: dict[str, Type] = {}
        calls = _ABSENT | {role: self._call(role, self._parts_for(role)) for role in self.functions}
        number = {
            role: "double" if self.returns.get(role) == FLOAT else "i64"
            for role in ("objective", "deltas", "greedy")
        }
        start = "Env& e, Solution x"
        objective = f"return {calls['objective']};"
        if "constraints" in self.functions:
            objective = _ZERO_IF_UNDEFINED.replace("OBJECTIVE", calls["objective"])
        of_move = f"{start}, Proposal p, char* state"
        flags = {
            "kWhole": number["objective"] == "i64",
            "kBits": isinstance(space, BitSpace),
            "kGreedy": "greedy" in self.functions,
            "kAllowed": "allowed" in self.functions,
            "kDeltas": "deltas" in self.functions,
            "kConstrained": "constraints" in self.functions,
        }
        return f"""namespace gg {{ namespace code_of_@ {{
{self.translated.text()}
struct User {{
using Env = code_of_@::Env;
using Value = {"i8" if space.dtype == "int8" else "i32"};
using Number = {number["objective"]};
static constexpr Shape kShape = Shape::{self.shape.name};
static constexpr int kSign = {self.sign}, kKinds = {self.shape.kinds};
static constexpr bool {", ".join(f"{name} = {int(flag)}" for name, flag in flags.items())};
GG_FN static Number objective({start}) {{ {objective} }}
GG_FN static double violation({start}) {{ return greater<double>({calls["constraints"]}, 0); }}
GG_FN static {number["deltas"]} delta({of_move}) {{ return {calls["deltas"]}; }}
GG_FN static {number["greedy"]} greedy({start}, i64 item, i64 value) {{ return {calls["greedy"]}; }}
GG_FN static bool allowed({of_move}) {{ return {calls["allowed"]}; }}
GG_FN static void update({of_move}) {{ {calls["update"]}; }}
GG_FN static void prepare({start}, char* state) {{
  for (i64 at = 0; at < {self.state_bytes}; ++at) state[at] = 0;
  {calls["prepare"]};
}}
}}; }} using @ = code_of_@::User; }}
"""
