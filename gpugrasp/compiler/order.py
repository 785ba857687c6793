"""Refuses an expression whose meaning depends on the order of its operands.

Python evaluates operands from left to right, and C++ in whatever order its compiler likes. That
matters only where one operand calls a function that changes what another one uses.
"""

import ast
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gpugrasp.compiler.functions import Frozen

Callee = Callable[[Frozen, ast.expr], Frozen | None]  # from the caller, and what it calls


@dataclass
class _Effects:
    """Places are variables, or the attributes of a routine, as in `self.seed`."""

    used: set[str] = field(default_factory=set)
    changed: set[str] = field(default_factory=set)


def _place(node: ast.expr) -> str:
    """The variable or attribute that an entry or a view belongs to."""
    while isinstance(node, ast.Subscript):
        node = node.value
    if isinstance(node, ast.Attribute):
        return f"{_place(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _operands(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BinOp():
            return [node.left, node.right]
        case ast.Compare():  # those in the middle are evaluated twice
            return [node.left, *node.comparators, *node.comparators[:-1]]
        case ast.AugAssign():
            return [node.target, node.target, node.value]
        case ast.Call():
            return [*node.args, *(keyword.value for keyword in node.keywords)]
        case ast.Subscript(slice=ast.Tuple(elts=parts)):
            return list(parts)
        case ast.Subscript(value=ast.Subscript(slice=outer)):
            return [outer, node.slice]
        case ast.Slice():
            return [end for end in (node.lower, node.upper, node.step) if end]
    return []


class Order:
    def __init__(self, callee: Callee) -> None:
        self._callee = callee
        self._known: dict[Frozen, _Effects] = {}

    def check(self, function: Frozen) -> None:
        nodes = list(ast.walk(function.tree))
        called = (self._callee(function, n.func) for n in nodes if isinstance(n, ast.Call))
        if not any(callee and self._of_function(callee).changed for callee in called):
            return
        for node in nodes:
            operands = [self._of_operand(function, each) for each in _operands(node)]
            for one, other in itertools.permutations(operands, 2):
                if shared := one.changed & other.used:
                    why = f"a call changes {min(shared)} while the rest of the line uses it"
                    function.refuse(node, f"{why}; give the call a line of its own")

    def _of_operand(self, function: Frozen, operand: ast.AST) -> _Effects:
        effects = _Effects()
        for node in ast.walk(operand):
            if isinstance(node, ast.Name | ast.Attribute):
                effects.used.add(_place(node))
            elif isinstance(node, ast.Call) and (callee := self._callee(function, node.func)):
                inner = self._of_function(callee)
                given = dict(zip(callee.parameters, node.args, strict=False))
                given |= {str(keyword.arg): keyword.value for keyword in node.keywords}
                effects.used |= set(filter(_is_attribute, inner.used))
                effects.changed |= set(filter(_is_attribute, inner.changed))
                if not isinstance(node.func, ast.Attribute):
                    effects.changed |= {_place(given[name]) for name in inner.changed & set(given)}
        return effects

    def _of_function(self, function: Frozen) -> _Effects:
        if function not in self._known:
            tree = function.tree
            effects = self._known[function] = self._of_operand(function, tree)
            for node in ast.walk(tree):
                if isinstance(node, ast.Subscript | ast.Attribute):
                    effects.changed |= {_place(node)} if isinstance(node.ctx, ast.Store) else set()
            views = list(_views(tree))
            while (
                owners := {own for name, own in views if name in effects.changed} - effects.changed
            ):
                effects.changed |= owners
        return self._known[function]


def _is_attribute(place: str) -> bool:
    return place.startswith("self.")


def _views(tree: ast.AST) -> Iterator[tuple[str, str]]:
    """Each variable that may stand for a part of another array, with that array."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=source):
                yield name, _place(source)
            case ast.For(target=ast.Name(id=name), iter=source):
                yield name, _place(source)
