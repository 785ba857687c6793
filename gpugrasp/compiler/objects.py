"""Attributes, methods and operators of components, and the containers that functions make."""

import ast
from abc import abstractmethod
from typing import Any

from gpugrasp.compiler.calls import Calls
from gpugrasp.compiler.containers import Container, RaggedRows
from gpugrasp.compiler.expressions import NOT_KNOWN
from gpugrasp.compiler.functions import Frozen, frozen_method
from gpugrasp.compiler.language import Component
from gpugrasp.compiler.layout import LocalAssembler
from gpugrasp.compiler.values import Value


class Objects(Calls):
    """A component is known while translating, so using one costs nothing at run time."""

    # This has the container that each call makes, and its set-up. They last over all passes.
    made: dict[ast.Call, tuple[Value, list[str]]]

    @abstractmethod
    def operator(self, node: Any, owner: Value, name: str, *operands: Value) -> Value:
        """Calls a method such as `__getitem__`."""

    def owner(self, node: ast.expr) -> Value | None:
        """The component that a name or a chain of attributes stands for, if it does."""
        outer = self.known(node)
        is_variable = isinstance(node, ast.Name) and node.id in self.variables
        is_attribute = isinstance(node, ast.Attribute) and self.owner(node.value)
        if not (is_variable or is_attribute or isinstance(outer, Component)):
            return None
        found = self.value(node)
        return found if found.type.instance else None

    def value(self, node: ast.expr) -> Value:
        if isinstance(node, ast.Attribute) and (owner := self.owner(node.value)):
            assert owner.type.instance is not None
            if (member := owner.type.instance.members.get(node.attr)) is None:
                self.function.refuse(node, f"{owner.type.words} declares no {node.attr}")
            self.order.note_member(node, member)
            return member
        if isinstance(node, ast.Subscript) and (owner := self.owner(node.value)):
            return self.operator(node, owner, "__getitem__", self.whole(node.slice))
        found = super().value(node)
        if found.type.instance and getattr(node, "id", "") in self.assigned - self.certain:
            self.function.refuse(node, f"{ast.unparse(node)} may not have been made yet")
        return found

    def constant(self, node: ast.expr, value: Any) -> Value:
        if isinstance(value, Container):
            self.function.refuse(node, "make this container within the function")
        if isinstance(value, RaggedRows):
            return self.captured(node, value)
        return super().constant(node, value)

    def contains(self, node: ast.Compare, item: Value, among: ast.expr) -> str:
        if owner := self.owner(among):
            return self.operator(node, owner, "__contains__", item).code
        return super().contains(node, item, among)

    def method(self, node: Any, owner: Value, name: str) -> Frozen:
        assert owner.type.instance is not None
        if not callable(found := getattr(owner.type.instance.component, name, None)):
            self.function.refuse(node, f"{owner.type.words} has no method {name}")
        return frozen_method(found)

    def call(self, node: ast.Call) -> Value:
        target = self.known(node.func)
        if target is NOT_KNOWN and isinstance(node.func, ast.Attribute):
            if owner := self.owner(node.func.value):
                return self.helper(node, self.method(node, owner, node.func.attr), [owner])
        elif target is len and len(node.args) == 1 and (owner := self.owner(node.args[0])):
            return self.operator(node, owner, "__len__")
        elif isinstance(target, type) and issubclass(target, Container):
            return self._new_container(node, target)
        return super().call(node)

    def _new_container(self, node: ast.Call, kind: type) -> Value:
        sizes = [*node.args, *(each.value for each in node.keywords if each.arg == "capacity")]
        if not len(sizes) == len(node.args) + len(node.keywords) == 1:
            self.function.refuse(node, f"{kind.__name__} takes its capacity, and nothing else")
        if node not in self.made:
            layout = LocalAssembler(self.program.members, self.allocating(node))
            self.made[node] = layout.assemble(kind, {}, {}), layout.setup
            self.order.note_local(self.made[node][0])
        container, setup = self.made[node]
        code = f"[&](i64 capacity) {{ {'; '.join(setup)}; return Handle{{}}; }}"
        return Value(f"{code}({self.integer(sizes[0])})", container.type)
