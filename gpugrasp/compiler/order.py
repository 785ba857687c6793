"""Refuses an expression whose meaning depends on the order of its operands.

Python evaluates operands from left to right, and C++ in whatever order its compiler likes. That
matters only where one operand calls a function that changes what another one uses.
"""

import ast
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from gpugrasp.compiler.functions import Frozen
from gpugrasp.compiler.values import INT, Type, Value

_MEMBER = re.compile(r"e\.m\d+_(\w+)")  # This is how compiler/layout.py names an attribute.


@dataclass
class Effects:
    """The places that some code uses and changes: variables, and attributes of components."""

    used: set[str] = field(default_factory=set)
    changed: set[str] = field(default_factory=set)


def _parts(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple | ast.List) else [node]


def _operands(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BinOp():
            return [node.left, node.right]
        case ast.Compare():  # Those in the middle are evaluated twice.
            return [node.left, *node.comparators, *node.comparators[:-1]]
        case ast.AugAssign():
            return [node.target, node.target, node.value]
        case ast.Call():
            given = [*node.args, *(keyword.value for keyword in node.keywords)]
            return [part for each in given for part in _parts(each)]
        case ast.Subscript():
            # The name of an array reads none of its entries, but a call that gives one may.
            made = [node.value] if isinstance(node.value, ast.Call) else []
            inner = _operands(node.value) if isinstance(node.value, ast.Subscript) else made
            return [*inner, *_parts(node.slice)]
        case ast.Slice():
            return [end for end in (node.lower, node.upper, node.step) if end]
    return []


class Order:
    """The translation of one function notes here what its attributes and calls turn out to be."""

    def __init__(self, function: Frozen) -> None:
        self._function = function
        self._members: dict[ast.AST, str] = {}
        self._calls: dict[ast.AST, Effects] = {}
        self._local: set[str] = set()

    def note_member(self, node: ast.Attribute, member: Value) -> None:
        if found := _MEMBER.search(member.code):
            self._members[node] = found[0]

    def note_local(self, container: Value) -> None:
        """Callers cannot see what happens to a container that the function makes."""
        assert container.type.instance is not None
        self._local |= {member.code for member in container.type.instance.members.values()}

    def note_call(self, node: ast.AST, callee: Effects, given: Mapping[str, ast.expr]) -> None:
        """`given` has the arguments by the names of the callee's parameters."""
        effects = self._calls.setdefault(node, Effects())
        effects.used |= set(filter(_MEMBER.match, callee.used))
        effects.changed |= set(filter(_MEMBER.match, callee.changed))
        effects.changed |= {self._place(given[name]) for name in callee.changed & given.keys()}

    def check(self, variables: Mapping[str, Type]) -> Effects:
        """Returns the effects of the whole function."""
        tree = self._function.tree
        views = [(name, own) for name, own in self._views() if variables.get(name, INT).axes]

        def with_owners(places: set[str]) -> set[str]:
            while owners := {own for name, own in views if name in places} - places:
                places = places | owners
            return places

        for node in ast.walk(tree) if any(call.changed for call in self._calls.values()) else ():
            for one, other in itertools.permutations(map(self._effects, _operands(node)), 2):
                if shared := with_owners(one.changed) & with_owners(other.used):
                    name = _MEMBER.sub(r"the attribute \1", min(shared))
                    why = f"a call changes {name} while the rest of the line uses it"
                    self._function.refuse(node, f"{why}; give the call a line of its own")
        effects = self._effects(tree)
        effects.changed.update(*(call.changed for call in self._calls.values()))
        for node in ast.walk(tree):
            if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
                effects.changed.add(self._place(node))
        return Effects(effects.used - self._local, with_owners(effects.changed) - self._local)

    def _effects(self, operand: ast.AST) -> Effects:
        effects = Effects()
        for node in ast.walk(operand):
            if isinstance(node, ast.Name | ast.Attribute):
                effects.used.add(self._place(node))
            if node in self._calls:
                effects.used |= self._calls[node].used
                effects.changed |= self._calls[node].changed
        return effects

    def _place(self, node: ast.expr) -> str:
        """The variable or attribute that an entry or a view belongs to."""
        while isinstance(node, ast.Subscript):
            node = node.value
        return self._members.get(node) or ast.unparse(node)

    def _views(self) -> Iterator[tuple[str, str]]:
        """Each variable that may stand for a part of another array, with that array."""
        for node in ast.walk(self._function.tree):
            match node:
                case (
                    ast.Assign(targets=[ast.Name(id=name)], value=source)
                    | ast.For(target=ast.Name(id=name), iter=source)
                ):
                    # What a call returns is taken to be a new array.
                    yield (
                        name,
                        f"new {name}"
                        if isinstance(source, ast.Call | ast.BinOp)
                        else self._place(source),
                    )
