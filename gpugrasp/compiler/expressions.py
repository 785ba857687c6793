"""Python's operators, names and subscripts, as C++."""

import ast
import builtins
from abc import ABC, abstractmethod
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from gpugrasp.compiler.facts import Facts, after
from gpugrasp.compiler.functions import Frozen, normalised
from gpugrasp.compiler.order import Order
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.values import BOOL, FLOAT, INT, Type, Value, literal, widest

_WRAPPING = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_BITWISE = {ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^"}
_CHECKED = {
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "modulo",
    ast.Pow: "power",
    ast.LShift: "shift_left",
    ast.RShift: "shift_right",
}
_COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_HINTS = {
    ast.ListComp: "make an array with np.zeros, and fill it in a loop",
    ast.Dict: "use an array that is indexed by the keys",
    ast.Set: "use an IndexedSet, or an array of flags",
    ast.Tuple: "a tuple can only be returned, or unpacked at once",
    ast.Lambda: "define another compiled function",
}
NOT_KNOWN = object()


class Expressions(ABC):
    """Translates the expressions of one function, for one set of argument types."""

    program: Program
    function: Frozen
    order: Order
    variables: dict[str, Type]
    renamed: dict[str, Value]  # These stand for the parameters of a method that is inlined.
    assigned: set[str]  # The function gives these names a value, anywhere in its body.
    facts: dict[str, Facts]  # These hold of every value that a variable is given.
    certain: set[str]  # These variables have been given a value, on every way to this line.

    @abstractmethod
    def site(self, node: Any) -> int:
        """The number by which a fault at run time names this line."""

    def allocating(self, node: ast.expr) -> int:
        """The site of an expression that needs memory of its own."""
        return self.site(node)

    def captured(self, node: ast.expr, array: Any) -> Value:
        self.allocating(node)
        return self.program.datum(array)

    @abstractmethod
    def call(self, node: ast.Call) -> Value: ...

    def known(self, node: ast.expr) -> Any:
        """The value of a name from outside the function, or of an attribute of a module."""
        if isinstance(node, ast.Attribute) and isinstance(
            owner := self.known(node.value), ModuleType
        ):
            return getattr(owner, node.attr, NOT_KNOWN)
        if not isinstance(node, ast.Name) or node.id in self.variables or node.id in self.assigned:
            return NOT_KNOWN
        if node.id in self.function.scope:
            return self.function.value(node.id)
        return getattr(builtins, node.id, NOT_KNOWN)

    def value(self, node: ast.expr) -> Value:
        if (outer := self.known(node)) is not NOT_KNOWN:
            return self.constant(node, normalised(outer))
        match node:
            case ast.Constant():
                return self.constant(node, node.value)
            case ast.Name() if node.id in self.renamed:
                return self.renamed[node.id]
            case ast.Name() if node.id in self.variables:
                facts = self.facts[node.id] if node.id in self.certain else Facts()
                return Value(variable(node.id), self.variables[node.id], facts)
            case ast.Name() if node.id in self.assigned:  # A loop may assign it further down.
                return Value(variable(node.id), self.variables.setdefault(node.id, INT))
            case ast.Name():
                self.function.refuse(node, f"{node.id} has no value here")
            case ast.BinOp(left=ast.List(elts=[entry]), op=ast.Mult()):
                made = self.filled(node, [self.integer(node.right)], self.number(entry))
                return Value(made.code, replace(made.type, is_list=True))
            case ast.BinOp():
                return self.binary(node, node.op, self.number(node.left), self.number(node.right))
            case ast.UnaryOp():
                return self._unary(node)
            case ast.BoolOp():
                return self._either(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp():
                yes, no = self.number(node.body), self.number(node.orelse)
                kind = widest(yes, no)
                code = f"({self.test(node.test)} ? {yes.to(kind)} : {no.to(kind)})"
                return Value(code, kind, yes.facts.joined(no.facts))
            case ast.Subscript():
                found = self.subscript(node)
                read = replace(found, code=f"{found.type.cpp}({found.code})")
                return found if found.type.axes else read
            case ast.Attribute(attr="size"):
                return Value(f"{self.array(node.value).code}.size()", INT)
            case ast.Call():
                return self.call(node)
        hint = _HINTS.get(type(node), "use numbers, arrays, loops and branches")
        return self.function.refuse(node, f"`{ast.unparse(node)}` is not supported; {hint}")

    def constant(self, node: ast.expr, value: Any) -> Value:
        if isinstance(value, np.ndarray):
            return self.captured(node, value)
        if not isinstance(value, float) and not (
            isinstance(value, int) and -(2**63) <= value < 2**63
        ):
            why = f"`{ast.unparse(node)}` is no 64-bit number and no rectangular array of them"
            self.function.refuse(node, why)
        return literal(value)

    def number(self, node: ast.expr) -> Value:
        found = self.value(node)
        if not found.type.is_number:
            what = "an array" if found.type.axes else found.type.words
            hint = "write a loop" if found.type.axes else "use its entries, or its len()"
            why = f"`{ast.unparse(node)}` is {what}, where a number is needed; {hint}"
            self.function.refuse(node, why)
        return found

    def integer(self, node: ast.expr) -> str:
        return self.whole(node).code

    def whole(self, node: ast.expr) -> Value:
        found = self.number(node)
        if found.type != INT:
            self.function.refuse(node, f"`{ast.unparse(node)}` may be no integer; use int() or //")
        return found

    def array(self, node: ast.expr, needs_length: bool = True) -> Value:
        found = self.value(node)
        if not found.type.axes:
            self.function.refuse(node, f"`{ast.unparse(node)}` is {found.type.words}, and no array")
        if needs_length and not found.type.has_length:
            self.function.refuse(node, f"`{ast.unparse(node)}` is declared with no shape")
        return found

    def test(self, node: ast.expr) -> str:
        return self.number(node).to(BOOL)

    def filled(self, node: ast.expr, shape: list[str], entry: Value) -> Value:
        kind = Type(entry.type.scalar, len(shape), entry.type.scalar)
        site, sizes = self.allocating(node), ", ".join(shape)
        return Value(f"filled<{kind.stored}>(e, {site}, {entry.code}, {sizes})", kind)

    def binary(self, node: Any, operator: ast.operator, a: Value, b: Value) -> Value:
        sort = type(operator)
        if sort in (ast.Add, ast.Sub) and a.type == b.type == BOOL:
            why = "Python and NumPy add two truth values differently; wrap one in int()"
            self.function.refuse(node, why)
        is_reciprocal = sort is ast.Pow and b.facts.within(-(2**63), -1)
        kind = widest(a, b, least=FLOAT if sort is ast.Div or is_reciprocal else INT)
        facts = after(sort, a.facts, b.facts) if kind == INT else Facts()
        if sort is ast.Mult and a.facts.narrow and b.facts.narrow and facts.narrow:
            # Vector units and GPUs multiply 32 bits far faster than 64.
            return Value(f"i64(i32({a.code}) * i32({b.code}))", INT, facts)
        if sort in _WRAPPING:
            if kind == INT:  # Signed overflow would be undefined.
                return Value(f"i64(u64({a.code}) {_WRAPPING[sort]} u64({b.code}))", INT, facts)
            return Value(f"({a.to(kind)} {_WRAPPING[sort]} {b.to(kind)})", FLOAT)
        if sort is ast.MatMult or (kind == FLOAT and sort in (*_BITWISE, ast.LShift, ast.RShift)):
            self.function.refuse(node, "this operator does not apply to these numbers")
        if sort in _BITWISE:
            return Value(f"{widest(a, b).cpp}({a.code} {_BITWISE[sort]} {b.code})", widest(a, b))
        code = f"{_CHECKED[sort]}(e, {self.site(node)}, {a.to(kind)}, {b.to(kind)})"
        return Value(code, kind, facts)

    def _unary(self, node: ast.UnaryOp) -> Value:
        operand = self.number(node.operand)
        if isinstance(node.op, ast.Not):
            return Value(f"(!{operand.to(BOOL)})", BOOL)
        if isinstance(node.op, ast.Invert):
            return Value(f"(~{self.integer(node.operand)})", INT)
        if isinstance(node.op, ast.UAdd):
            return operand
        if operand.type == FLOAT:
            return Value(f"(-{operand.code})", FLOAT)
        return self.binary(node, ast.Sub(), literal(0), operand)

    def _either(self, node: ast.BoolOp) -> Value:
        """`and` and `or` give one of their operands, and evaluate no more than they must."""
        operands = [self.number(each) for each in node.values]
        kind = widest(*operands)
        is_and = isinstance(node.op, ast.And)
        if kind == BOOL:
            return Value(f"({(' && ' if is_and else ' || ').join(v.code for v in operands)})", BOOL)
        steps = "".join(
            f"if ({kind.cpp} t = {v.code}; {'!' * is_and}t) return t; " for v in operands[:-1]
        )
        return Value(f"[&]() -> {kind.cpp} {{ {steps}return {operands[-1].code}; }}()", kind)

    def _comparison(self, node: ast.Compare) -> Value:
        tests = []
        for left, operator, right in zip(
            [node.left, *node.comparators], node.ops, node.comparators, strict=False
        ):
            a = self.number(left)
            if isinstance(operator, ast.In | ast.NotIn):
                tests.append("!" * isinstance(operator, ast.NotIn) + self.contains(node, a, right))
            elif type(operator) in _COMPARISONS:
                b = self.number(right)
                kind = widest(a, b, least=INT)
                tests.append(f"{a.to(kind)} {_COMPARISONS[type(operator)]} {b.to(kind)}")
            else:
                self.function.refuse(node, "`is` is not supported; use ==")
        return Value(f"({' && '.join(tests)})", BOOL)

    def contains(self, node: ast.Compare, item: Value, among: ast.expr) -> str:
        if (array := self.array(among)).type.axes != 1:
            self.function.refuse(node, "`in` needs an array of one dimension")
        return f"contains({array.code}, {item.code})"

    def subscript(self, node: ast.Subscript) -> Value:
        """A view, or an entry that can be assigned to."""
        if isinstance(node.value, ast.Attribute) and node.value.attr == "shape":
            array = self.array(node.value.value)
            which = self.whole(node.slice)
            for axis in range(array.type.axes):
                if which.facts.within(axis, axis):
                    return length(array, axis)
            checked = f"index(e, {self.site(node)}, {which.code}, {array.type.axes})"
            return Value(f"{array.code}.shape[{checked}]", INT)
        array = self.array(node.value, needs_length=False)
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if len(parts) > array.type.axes:
            self.function.refuse(node, f"`{ast.unparse(node.value)}` is {array.type.words}")
        axis = 0
        for part in parts:
            if isinstance(part, ast.Slice):
                array = self.sliced(node, array, part, axis)
                axis += 1
            else:
                array = self.item(node, array, self.whole(part), axis)
        return array

    def sliced(self, node: ast.Subscript, array: Value, part: ast.Slice, axis: int) -> Value:
        if array.type.is_list and isinstance(node.ctx, ast.Load):
            self.function.refuse(node, "a slice of a list is a copy; use an array")
        ends = (
            f"Bound{{{'true, ' + self.integer(end) if end else ''}}}"
            for end in (part.lower, part.upper)
        )
        step = self.integer(part.step) if part.step else "1"
        code = f"slice<{axis}>(e, {self.site(node)}, {array.code}, {', '.join(ends)}, {step})"
        return Value(code, array.type)

    def item(self, node: Any, array: Value, index: Value, axis: int = 0) -> Value:
        """The index is checked, unless it is certain to be in range."""
        kind = replace(array.type, axes=array.type.axes - 1)
        kind = kind if kind.axes else Type(kind.scalar)
        operands = f"{array.code}, {index.code}"
        if array.facts.shape is None:
            return Value(f"item<{axis}>(e, {self.site(node)}, {operands})", kind)
        size = array.facts.shape[axis]
        if index.facts.within(0, size - 1):
            code = f"pick<{axis}>({operands})"
        elif index.facts.within(-size, size - 1):
            code = f"pick_from_either_end<{axis}>({operands})"
        else:
            code = f"item_or_first<{axis}>(e, {self.site(node)}, {operands})"
        return Value(code, kind, array.facts.without(axis))


def length(array: Value, axis: int = 0) -> Value:
    return Value(f"{array.code}.shape[{axis}]", INT, array.facts.length(axis))


def variable(name: str) -> str:
    """A C++ name that is no keyword, and is ASCII."""
    return "v_" + (name if name.isascii() else "0" + name.encode().hex())
