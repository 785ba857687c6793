"""Translates a routine to the C++ that kernels/strategies/routines.h runs as a kernel.

The language is that of users' functions. A routine is trusted, so nothing is checked at run time,
and it has no memory but what it declares.
"""

import ast
from dataclasses import replace
from typing import Any

from gpugrasp.compiler.functions import frozen_method
from gpugrasp.compiler.language import Routine
from gpugrasp.compiler.layout import KernelAssembler
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.statements import Translation
from gpugrasp.compiler.values import INT, Type, Value

# A method is always inlined if it has at most so many expressions, with those of all that it calls.
# At 300 some kernels are a tenth slower, and with no limit they take twice as long to compile.
_ALWAYS_INLINED = 1000


class _Unchecked(Translation):
    before_loops = "GG_ROLLED "  # These loops branch too much to gain from unrolling.
    checks_assertions = False

    def head(self, returns: Type, name: str, parameters: str) -> str:
        inlining = "GG_FN" if self.size <= _ALWAYS_INLINED else "GG_LARGE_FN"
        return f"{inlining} {returns.cpp} {name}(Env& __restrict__ e{parameters})"

    def site(self, node: Any) -> int:
        return 0

    def item(self, node: Any, array: Value, index: Value, axis: int = 0) -> Value:
        kind = replace(array.type, axes=array.type.axes - 1)
        code = f"pick<{axis}>({array.code}, {index.code})"
        return Value(code, kind if kind.axes else Type(kind.scalar))

    def sliced(self, node: ast.Subscript, array: Value, part: ast.Slice, axis: int) -> Value:
        if part.step or not part.upper or isinstance(node.ctx, ast.Store):
            self.function.refuse(node, "in a routine a slice is read, and has an end and no step")
        first = self.integer(part.lower) if part.lower else "0"
        code = f"segment({array.code}, {first}, {self.integer(part.upper)})"
        return Value(code, replace(array.type, has_length=True))

    def subscript(self, node: ast.Subscript) -> Value:
        found = super().subscript(node)
        if found.type.axes and not (found.type.axes == 1 and isinstance(node.slice, ast.Slice)):
            self.function.refuse(node, "in a routine, index every dimension at once")
        return found

    def allocating(self, node: ast.expr) -> int:
        self.function.refuse(node, "a routine declares its arrays, with scratch, table or part")


def routine_source(routine: type[Routine]) -> str:
    """Defines a template of the routine's name. Its parameter is the formulation's C++ type."""
    layout = KernelAssembler()
    whole = layout.assemble(routine, {}, {})
    program = Program(_Unchecked)

    def call(method: str, *arguments: Value) -> str:
        function = frozen_method(getattr(routine, method))
        found = program.call(function, [whole, *arguments])
        if method == "step" and not found.type.is_number:
            function.refuse(function.tree, "a step must return whether there is more to do")
        return found.code

    begin, step, finish = call("begin"), call("step", Value("t", INT)), call("finish")
    name = routine.__name__
    return f"""namespace gg {{ namespace code_of_{name} {{
struct Fields {{
{" ".join(f"{kind} {field};" for field, kind in layout.fields.items())}
GG_FIELDS({", ".join(layout.fields)})
}};
struct Env : Trusted {{
{" ".join(f"{kind} {member};" for member, kind in layout.members.items())}
GG_FN Env(const Fields& k, i64 row, Arena& arena) {{ Env& e = *this; {"; ".join(layout.setup)}; }}
template <class F> GG_FN void scalars(F f) {{
Env& e = *this; {" ".join(f"as_word({variable}, f);" for variable in layout.variables)} }}
}};
{"".join(program.definitions)}
struct Methods {{
static constexpr int kVariables = {len(layout.variables)};
static constexpr bool kManyRegisters = {str(routine.many_registers).lower()};
GG_STAGE static void start(Env& e) {{ {begin}; }}
GG_STAGE static bool step(Env& e, [[maybe_unused]] i64 t) {{ return {step}; }}
GG_STAGE static void finish(Env& e) {{ {finish}; }}
}}; }}
template <class Formulation>
using {name} = Routine<code_of_{name}::Fields, code_of_{name}::Env, code_of_{name}::Methods>;
}}
"""
