"""The built-in, `math` and NumPy functions that compiled code may call."""

import ast
import contextlib
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.compiler.expressions import NOT_KNOWN, Expressions, length
from gpugrasp.compiler.functions import Frozen
from gpugrasp.compiler.values import BOOL, FLOAT, INT, Type, Value, literal, widest

_REAL = {
    getattr(m, name): name for m in (math, np) for name in ("sqrt", "exp", "log", "sin", "cos")
}
_ROUNDED = {math.floor: "floor", math.ceil: "ceil", round: "rint", int: "trunc"}
_REDUCTIONS = {f: f.__name__ for f in (sum, min, max, any, all, np.sum, np.min, np.max)}
_PAIRWISE = {np.minimum: "min", np.maximum: "max"}
_ENTRIES: dict[Any, int | None] = {np.zeros: 0, np.empty: 0, np.ones: 1, np.full: None}
_DTYPES = {bool: BOOL, np.bool_: BOOL, int: INT, np.int64: INT, float: FLOAT, np.float64: FLOAT}


class Calls(Expressions):
    @abstractmethod
    def helper(self, node: ast.Call, function: Frozen, leading: list[Value]) -> Value:
        """Calls another compiled function, or a method with its owner as the leading argument."""

    @abstractmethod
    def over(self, node: ast.expr, body: Callable[[Value], str]) -> str:
        """A loop that runs the body for each number of an array or a generator."""

    def call(self, node: ast.Call) -> Value:
        target = self.known(node.func)
        if isinstance(target, Frozen):
            return self.helper(node, target, [])
        if target is NOT_KNOWN and isinstance(node.func, ast.Attribute):
            return self._method(node, node.func)
        target = target if callable(target) else None
        if target in _ENTRIES:
            return self._new_array(node, _ENTRIES[target])
        if node.keywords or not node.args:
            target = None
        if target in _REDUCTIONS and len(node.args) == 1:
            return self._reduced(node, _REDUCTIONS[target], node.args[0], by_numpy=target is np.sum)
        if target in (min, max, *_PAIRWISE):
            numbers = [self.number(each) for each in node.args]
            kind = widest(*numbers)
            choose = "lesser" if target in (min, np.minimum) else "greater"
            code = numbers[0].to(kind)
            facts = numbers[0].facts
            for other in numbers[1:]:
                code = f"{choose}<{kind.cpp}>({code}, {other.to(kind)})"
                facts = facts.joined(other.facts)
            return Value(code, kind, facts)
        if len(node.args) == 1 and (found := self._of_one(node, target, node.args[0])):
            return found
        hint = "mark your own functions with @gpugrasp.compiled, and write others as loops"
        return self.function.refuse(
            node, f"this call of {ast.unparse(node.func)} is not supported; {hint}"
        )

    def _of_one(self, node: ast.Call, target: Any, argument: ast.expr) -> Value | None:
        site = self.site(node)
        if target is len:
            return length(self.array(argument))
        if target is np.arange:
            code = f"arange(e, {self.allocating(node)}, {self.integer(argument)})"
            return Value(code, Type("i64", 1, "i64"))
        if target in (abs, np.abs, math.fabs):
            number = self.number(argument)
            kind = widest(number, least=FLOAT if target is math.fabs else INT)
            return Value(f"absolute({number.to(kind)})", kind)
        if target in _REAL:
            real = self.number(argument).to(FLOAT)
            return Value(f"finite(e, {site}, GG_MATH({_REAL[target]})({real}))", FLOAT)
        if target in _ROUNDED:
            number = self.number(argument)
            if number.type != FLOAT:
                return Value(number.to(INT), INT)
            return Value(f"whole(e, {site}, GG_MATH({_ROUNDED[target]})({number.code}))", INT)
        if target is float and isinstance(text := getattr(argument, "value", None), str):
            with contextlib.suppress(ValueError):
                return literal(float(text))
        if target in (float, bool):
            return Value(self.number(argument).to(_DTYPES[target]), _DTYPES[target])
        return None

    def bound(
        self, node: ast.Call, function: Frozen, leading: list[Value]
    ) -> tuple[list[Value], dict[str, ast.expr]]:
        """The value of each parameter, and the expressions that the call gives by their names."""
        names = function.parameters[len(leading) :]
        given = dict(zip(names, node.args, strict=False))
        given |= {str(keyword.arg): keyword.value for keyword in node.keywords}
        repeated = len(given) < len(node.args) + len(node.keywords)
        missing = set(names) - given.keys() - function.defaults.keys()
        if repeated or missing or given.keys() - set(names):
            self.function.refuse(node, f"{function.name} takes {', '.join(names) or 'nothing'}")
        values = [
            self.value(given[name])
            if name in given
            else self.constant(node, function.defaults[name])
            for name in names
        ]
        return [*leading, *values], given

    def _method(self, node: ast.Call, method: ast.Attribute) -> Value:
        if (
            method.attr not in ("copy", "sum", "min", "max", "any", "all")
            or node.args
            or node.keywords
        ):
            hint = "arrays have copy, sum, min, max, any and all, and a fixed length"
            self.function.refuse(node, f"this call of .{method.attr} is not supported; {hint}")
        if method.attr != "copy":
            return self._reduced(node, method.attr, method.value, by_numpy=True)
        array = self.array(method.value)
        is_list = array.type.is_list or (array.type.was_list and array.type.axes == 1)
        kind = replace(array.type, stored=array.type.scalar, was_list=is_list)
        return Value(f"copied<{kind.stored}>(e, {self.allocating(node)}, {array.code})", kind)

    def _new_array(self, node: ast.Call, entry: int | None) -> Value:
        names = ["shape", *["fill_value"] * (entry is None), "dtype"]
        given = dict(zip(names, node.args, strict=False)) | {k.arg: k.value for k in node.keywords}
        if not set(names[:-1]) <= given.keys() <= set(names):
            self.function.refuse(node, f"give it {', '.join(names)}, and nothing else")
        fill = self.number(given["fill_value"]) if entry is None else literal(float(entry))
        kind = fill.type
        if "dtype" in given:
            if not callable(dtype := self.known(given["dtype"])) or dtype not in _DTYPES:
                self.function.refuse(node, "the dtype must be np.int64, np.float64 or bool")
            kind = _DTYPES[dtype]
        shape = given["shape"]
        if isinstance(shape, ast.Attribute) and shape.attr == "shape":
            like = self.array(shape.value)
            sizes = [f"{like.code}.shape[{axis}]" for axis in range(like.type.axes)]
        else:
            sizes = [self.integer(size) for size in getattr(shape, "elts", [shape])]
        return self.filled(node, sizes, Value(self.converted(node, fill, kind), kind))

    def converted(self, node: Any, number: Value, kind: Type) -> str:
        """The number as NumPy stores it in an array of this type."""
        if number.type == FLOAT and kind == INT:
            return f"whole(e, {self.site(node)}, GG_MATH(trunc)({number.code}))"
        return number.to(kind)

    def _reduced(self, node: ast.Call, name: str, source: ast.expr, by_numpy: bool) -> Value:
        seen: list[Value] = []
        total = f"r{self.site(node)}"

        def body(entry: Value) -> str:
            seen.append(entry)
            if name in ("any", "all"):
                stop = str(name == "any").lower()
                # Python makes a whole list before it looks at it, and stops a generator early.
                outcome = f"{total} =" if isinstance(source, ast.ListComp) else "return"
                return f"if ({entry.to(BOOL)} == {stop}) {outcome} {stop};"
            if name == "sum":
                so_far = Value(total, widest(entry, least=INT))
                return f"{total} = {self.binary(node, ast.Add(), so_far, entry).code};"
            choose = "lesser" if name == "min" else "greater"
            keep = f"{total} = none ? t : {choose}({total}, t), none = false;"
            return f"{{ const auto t = {entry.code}; {keep} }}"

        loop = self.over(source, body)
        kind = {"any": BOOL, "all": BOOL, "sum": widest(*seen, least=INT)}.get(name, seen[0].type)
        if by_numpy and name == "sum" and kind == FLOAT:
            self.function.refuse(node, "NumPy adds floats in an order of its own; use sum()")
        start = (
            f"{kind.cpp} {total} = {int(name == 'all')}; bool none = {int(name in ('min', 'max'))};"
        )
        end = f"if (none) e.fail({self.site(node)}, kEmpty); return {total};"
        return Value(f"[&]() -> {kind.cpp} {{ {start} {loop} {end} }}()", kind)
