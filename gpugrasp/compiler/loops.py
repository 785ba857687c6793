"""Python's `for` loops and generators, as C++."""

import ast
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeAlias

from gpugrasp.compiler.expressions import length, variable
from gpugrasp.compiler.facts import of_range
from gpugrasp.compiler.objects import Objects
from gpugrasp.compiler.values import INT, Value, literal

Item: TypeAlias = "Value | list[Item]"  # A list stands for a tuple that is about to be unpacked.
Sequence: TypeAlias = tuple[Value, Callable[[str], Item]]  # It has a length, and a k-th item.


class Loops(Objects):
    """Whatever a loop runs over is evaluated once, by the `steps` that come before the loop."""

    before_loops = ""  # This may be a pragma.
    names: Iterator[int]  # These number the temporaries.

    @abstractmethod
    def store(self, target: ast.expr, item: Item) -> str: ...

    @abstractmethod
    def inlined(self, node: ast.Call, owner: Value, steps: list[str]) -> Sequence | None:
        """The sequence of a method whose body is `return range(...)` or `return zip(...)`."""

    def kept(self, value: Value, steps: list[str]) -> Value:
        """Evaluates the value into a temporary."""
        name = f"t{next(self.names)}"
        steps.append(f"[[maybe_unused]] const {value.type.cpp} {name} = {value.code};")
        return Value(name, value.type, value.facts)

    def sequence(self, node: ast.expr, steps: list[str]) -> Sequence:
        target = self.known(node.func) if isinstance(node, ast.Call) and not node.keywords else None
        arguments: list[ast.expr] = getattr(node, "args", [])
        if target is range and 1 <= len(arguments) <= 3:
            ends = [self.kept(self.whole(each), steps) for each in arguments]
            start, stop, step = (*[literal(0)] * (len(ends) == 1), *ends, literal(1))[:3]
            count = Value(
                f"count(e, {self.site(node)}, {start.code}, {stop.code}, {step.code})", INT
            )
            facts = of_range(start.facts, stop.facts, step.facts)
            return count, lambda k: Value(f"({start.code} + {k} * {step.code})", INT, facts)
        if target is enumerate and 1 <= len(arguments) <= 2:
            count, at = self.sequence(arguments[0], steps)
            first = self.kept(self.whole(arguments[1]) if arguments[1:] else literal(0), steps)
            places = of_range(literal(0).facts, count.facts, literal(1).facts)
            return count, lambda k: [
                self.binary(node, ast.Add(), first, Value(k, INT, places)),
                at(k),
            ]
        if target is reversed and len(arguments) == 1:
            count, at = self.sequence(arguments[0], steps)
            count = self.kept(count, steps)
            return count, lambda k: at(f"({count.code} - 1 - {k})")
        if target is zip and arguments:
            parts = [self.sequence(each, steps) for each in arguments]
            count = parts[0][0]
            for other, _ in parts[1:]:
                code = f"lesser<i64>({count.code}, {other.code})"
                count = Value(code, INT, count.facts.joined(other.facts))
            return count, lambda k: [at(k) for _, at in parts]
        if owner := self.owner(node):
            count = self.kept(self.operator(node, owner, "__len__"), steps)
            return count, lambda k: self.operator(node, owner, "__getitem__", Value(k, INT))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            receiver = self.owner(node.func.value)
            if receiver and (found := self.inlined(node, receiver, steps)):
                return found
        array = self.kept(self.array(node), steps)
        kind = self.item(node, array, literal(0)).type
        return length(array), lambda k: Value(
            f"{kind.cpp}(pick<0>({array.code}, {k}))", kind, array.facts.without(0)
        )

    def _head(self, node: ast.expr, k: str, count: Value) -> str:
        end = f"t{next(self.names)}"
        allowed = f"e.allow({self.site(node)}, {count.code})"
        return f"{self.before_loops}for (i64 {k} = 0, {end} = {allowed}; {k} < {end}; ++{k})"

    def loop(self, target: ast.expr, source: ast.expr, body: Callable[[], str]) -> str:
        steps: list[str] = []
        count, at = self.sequence(source, steps)
        k = f"t{next(self.names)}"
        before = set(self.certain)
        inner = f"{self.store(target, at(k))}\n{body()}"
        self.certain = before
        return f"{{ {' '.join(steps)} {self._head(source, k, count)} {{\n{inner}}} }}"

    def over(self, node: ast.expr, body: Callable[[Value], str]) -> str:
        if isinstance(node, ast.GeneratorExp | ast.ListComp):
            return self._generator(node.elt, node.generators, body)
        if not self.owner(node) and self.array(node).type.axes > 1:
            why = f"`{ast.unparse(node)}` has several dimensions; reduce its rows in a loop"
            self.function.refuse(node, why)
        clause = ast.comprehension(
            ast.copy_location(ast.Name("each", ast.Store()), node), node, [], 0
        )
        return self._generator(ast.copy_location(ast.Name("each"), node), [clause], body)

    def _generator(
        self, element: ast.expr, clauses: list[ast.comprehension], body: Callable[[Value], str]
    ) -> str:
        """A generator's variables are its own, and hide any others of their names."""
        if not clauses:
            return body(self.number(element))
        clause = clauses[0]
        outer = self.variables, self.facts, self.certain
        steps: list[str] = []
        count, at = self.sequence(clause.iter, steps)
        own = [node.id for node in ast.walk(clause.target) if isinstance(node, ast.Name)]
        self.variables = {name: kind for name, kind in self.variables.items() if name not in own}
        self.facts = {name: facts for name, facts in self.facts.items() if name not in own}
        self.certain = set(self.certain)
        k = f"t{next(self.names)}"
        store = self.store(clause.target, at(k))
        declared = "".join(
            f"{self.variables[name].cpp} {variable(name)}; " for name in dict.fromkeys(own)
        )
        tests = "".join(f"if ({self.test(test)}) " for test in clause.ifs)
        inner = self._generator(element, clauses[1:], body)
        self.variables, self.facts, self.certain = outer
        head = self._head(element, k, count)
        return f"{{ {' '.join(steps)} {head} {{ {declared}{store} {tests}{{ {inner} }} }} }}"
