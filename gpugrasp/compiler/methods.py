"""Translates a routine to the C++ of a kernel."""

import ast
import functools
import re
from typing import Any

from gpugrasp.compiler.functions import Compiled, Frozen
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.routines import Declared, Routine, declarations, load, with_role
from gpugrasp.compiler.statements import Item, Translation
from gpugrasp.compiler.values import INT, Type, Value

_SELF = Value("0", INT)  # the attributes are reached through `e`


def _attribute(node: ast.expr) -> str | None:
    match node:
        case ast.Attribute(value=ast.Name(id="self")):
            return node.attr
    return None


def _entry(declared: Declared) -> str:
    """The C++ type of an array's entries."""
    const = "const " * (declared.role == "table")
    return const + ("double" if declared.real else f"i{declared.bits}")


@functools.cache
def _frozen(method: Any) -> Frozen:
    return Frozen.of(Compiled(method))


class _Methods(Program):
    def __init__(self, routine: type[Routine]) -> None:
        super().__init__()
        self.routine = routine
        self.declared = declarations(routine)

    def _named(self, name: str) -> Frozen:
        return _frozen(getattr(self.routine, name))

    def callee(self, caller: Frozen, called: ast.expr) -> Frozen | None:
        return self._named(name) if (name := _attribute(called)) else None

    def method(self, name: str, arguments: list[Value]) -> Value:
        plain = [Value(argument.code, argument.type) for argument in arguments]
        return self.call(self._named(name), [_SELF, *plain])

    def translation(self, function: Frozen, arguments: list[Value]) -> Translation:
        return _Method(self, function, arguments)


class _Method(Translation):
    program: _Methods
    before_loops = "GG_ROLLED "  # these loops branch too much to gain from unrolling

    def value(self, node: ast.expr) -> Value:
        if (name := _attribute(node)) is None:
            return super().value(node)
        declared = self.program.declared[name]
        if isinstance(declared, int) or declared.role == "given":
            return Value(f"e.m_{name}", INT)
        kind = Type("double" if declared.real else "i64", 1, _entry(declared))
        return Value(f"unchecked(e.m_{name})", kind)

    def call(self, node: ast.Call) -> Value:
        if (name := _attribute(node.func)) is None:
            return super().call(node)
        return self.program.method(name, [self.value(argument) for argument in node.args])

    def item(self, node: Any, array: Value, index: Value, axis: int = 0) -> Value:
        return Value(f"{array.code}.at[{index.code}]", Type(array.type.scalar))

    def _store(self, target: ast.expr, item: Item) -> str:
        if (name := _attribute(target)) is None:
            return super()._store(target, item)
        if not isinstance(item, Value) or INT.joined(item.type) != INT:
            self.function.refuse(target, "an attribute holds one integer")
        return f"e.m_{name} = {item.code};"


@functools.cache
def routine_source(module: str, name: str) -> str:
    """A template `name`, for kernels/strategies/routines.h."""
    routine = load(module, name)
    methods = _Methods(routine)
    calls = [methods.method(each, []).code for each in ("begin", "finish")]
    step = methods.method("step", [Value("t", INT)]).code
    fields: dict[str, str] = {}  # of the kernel's arguments, with their types
    members, setup = [], []
    for attribute, declared in declarations(routine).items():
        if isinstance(declared, int):
            members.append(f"i64 m_{attribute} = {declared};")
            continue
        kind = "i64" if declared.role == "given" else f"{_entry(declared)}*"
        members.append(f"{kind} m_{attribute};")
        found = f"k.{attribute}"
        if declared.role == "scratch":
            found = f"arena.take<{_entry(declared)}>({_in_cpp(declared.size)})"
        elif declared.real:
            fields[attribute] = "const i64*"
            found = f"reinterpret_cast<{kind}>({found})"
        else:
            fields[attribute] = kind
        if declared.role == "row":
            fields[f"{attribute}_pitch"] = "i64"
            found += f" + row * k.{attribute}_pitch"
        setup.append(f"m_{attribute} = {found};")
    kept = "".join(f"f(m_{attribute}); " for attribute in with_role(routine, "kept"))
    return f"""namespace gg {{ namespace code_of_{name} {{
struct Fields {{
{" ".join(f"{kind} {field};" for field, kind in fields.items())}
GG_FIELDS({", ".join(fields)})
}};
struct Env : Trusted {{
{" ".join(members)}
GG_FN Env(const Fields& k, i64 row, Arena& arena) {{ {" ".join(setup)} }}
template <class F> GG_FN void scalars(F f) {{ {kept}}}
}};
{methods.definitions()}
struct Methods {{
static constexpr bool kRoomy = {str(routine.roomy).lower()};
GG_FN static void start(Env& e) {{ {calls[0]}; }}
GG_FN static bool step(Env& e, [[maybe_unused]] i64 t) {{ return {step}; }}
GG_FN static void finish(Env& e) {{ {calls[1]}; }}
}}; }}
template <class Formulation>
using {name} = Serial<code_of_{name}::Fields, code_of_{name}::Env, code_of_{name}::Methods>;
}}
"""


def _in_cpp(size: str) -> str:
    return re.sub(r"[a-z_]+", r"k.\g<0>", size)
