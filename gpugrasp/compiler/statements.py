"""Python's statements, as the body of a C++ function."""

import ast
import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from gpugrasp.compiler.expressions import length, variable
from gpugrasp.compiler.facts import Facts
from gpugrasp.compiler.functions import Frozen
from gpugrasp.compiler.loops import Item, Loops, Sequence
from gpugrasp.compiler.order import Order
from gpugrasp.compiler.program import Program
from gpugrasp.compiler.values import FLOAT, NOTHING, Type, Value, literal
from gpugrasp.errors import InputError

_PATIENCE = 2  # A variable whose range still grows after this many passes is taken to have none.
_MOST_RETURNED = 4  # The struct Tuple has this many members.


class _ListHoldsFloats(Exception):
    """The translation starts again, with the named list made of floats from the start."""


class Translation(Loops):
    """A variable has one type, the widest of all that it is given. So the body is translated again
    until no type changes, and no fact about a variable."""

    checks_assertions = True
    _statement_call: ast.expr | None = None  # Only this call may return nothing.

    def __init__(
        self, program: Program, function: Frozen, arguments: list[Value], site: int | None
    ) -> None:
        self.program = program
        self.function = function
        self.order = Order(function)
        self.renamed = {}
        self.made = {}
        self._site = site
        names = (node for node in ast.walk(function.tree) if isinstance(node, ast.Name))
        self.assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        named = dict(zip(function.parameters, arguments, strict=True))
        self.variables = {name: value.type for name, value in named.items()}
        self.facts = {name: value.facts for name, value in named.items()}
        self.certain = set(named)
        self.returns: Type | None = None
        self._arguments = [value.type for value in arguments]
        self._passes = 0
        self.size = 0  # This counts its expressions, with those of all that it calls.
        self._real_lists: set[str] = set()  # A float gets stored in these lists of integers.

    def definition(self, name: str) -> str:
        tree = self.function.tree
        if tree.args.vararg or tree.args.kwarg:
            self.function.refuse(tree, "name each parameter, with no * or **")
        types, facts = dict(self.variables), dict(self.facts)
        before = None
        while before != (self.variables, self.facts, self.returns):
            before = (dict(self.variables), dict(self.facts), self.returns)
            self._passes += 1
            self.size = sum(isinstance(n, ast.expr) for n in ast.walk(tree))
            self.names = itertools.count()
            try:
                body = self._block(tree.body)
            except _ListHoldsFloats as found:
                self._real_lists.add(found.args[0])
                self.variables, self.facts, self.certain = dict(types), dict(facts), set(types)
                self.returns, self._passes, before = None, 0, None
        parameters = "".join(f", {kind.cpp} p{at}" for at, kind in enumerate(self._arguments))
        starts = {each: f"p{at}" for at, each in enumerate(self.function.parameters)}
        declared = "".join(
            f"[[maybe_unused]] {kind.cpp} {variable(each)} = {starts.get(each, '{}')};\n"
            for each, kind in self.variables.items()
        )
        kind = self.returns = self.returns or NOTHING
        last = f"e.fail({self.site(tree)}, kNoValue); return {{}};"
        ending = "" if kind == NOTHING else last
        return f"{self.head(kind, name, parameters)} {{\n{declared}{body}{ending}\n}}\n"

    def head(self, returns: Type, name: str, parameters: str) -> str:
        return f"GG_FN {returns.cpp} {name}(Env& e{parameters})"

    def site(self, node: Any) -> int:
        return self.program.site(self.function, node.lineno) if self._site is None else self._site

    def helper(self, node: ast.Call, function: Frozen, leading: list[Value]) -> Value:
        arguments, given = self.bound(node, function, leading)
        found = self._call(node, function, arguments, given, is_method=bool(leading))
        if found.type == NOTHING and node is not self._statement_call:
            self.function.refuse(node, f"{function.name} returns nothing")
        return found

    def operator(self, node: Any, owner: Value, name: str, *operands: Value) -> Value:
        return self._call(node, self.method(node, owner, name), [owner, *operands], {}, True)

    def _call(
        self, node: Any, function: Frozen, arguments: list[Value], given: Any, is_method: bool
    ) -> Value:
        """A fault in a container's method is reported at the line that calls it."""
        with self._blamed_on(node, is_method):
            site = self.site(node) if is_method else None
            callee = self.program.specialised(function, arguments, site)
        self.order.note_call(node, callee.effects, given)
        self.size += callee.size
        return callee.call(arguments)

    @contextlib.contextmanager
    def _blamed_on(self, node: Any, is_method: bool = True) -> Iterator[None]:
        """Moves a refusal from within a container's method to the user's own line."""
        try:
            yield
        except InputError as error:
            if not (is_method and self.checks_assertions):
                raise
            self.function.refuse(node, str(error).rpartition("`): ")[2])

    def inlined(self, node: ast.Call, owner: Value, steps: list[str]) -> Sequence | None:
        method = self.method(node, owner, getattr(node.func, "attr", ""))
        *before, last = method.tree.body
        only_checks = all(isinstance(each, ast.Expr | ast.Assert) for each in before)
        if not (only_checks and ast.unparse(last).startswith(("return range(", "return zip("))):
            return None
        arguments = [self.kept(each, steps) for each in self.bound(node, method, [owner])[0]]
        inner = type(self)(self.program, method, arguments, self.site(node))
        inner.names = self.names
        inner.renamed = dict(zip(method.parameters, arguments, strict=True))
        with self._blamed_on(node):
            steps.append(inner._block(before))
            found = inner.sequence(cast(Any, last).value, steps)
        self.order.note_call(node, inner.order.check(inner.variables), {})
        return found

    def _block(self, statements: list[ast.stmt]) -> str:
        before = set(self.certain)
        code = "".join(self._statement(statement) + "\n" for statement in statements)
        self.certain = before  # A block may be skipped.
        return code

    def _statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                return ""
            case ast.Break() | ast.Continue():
                return f"{ast.unparse(node)};"
            case ast.Expr():
                self._statement_call = node.value
                return f"(void){self.value(node.value).code};"
            case ast.Assign(targets=targets, value=value):
                return self._assignment(targets, value)
            case ast.AnnAssign(target=target, value=value) if value:
                return self._assignment([target], value)
            case ast.AugAssign():
                total = self.binary(
                    node, node.op, self.number(node.target), self.number(node.value)
                )
                return self.store(node.target, total)
            case ast.If():
                test = self.test(node.test)
                yes, no = self._block(node.body), self._block(node.orelse)
                return f"if ({test}) {{\n{yes}}} else {{\n{no}}}"
            case ast.While(orelse=[]):
                test = f"e.spend({self.site(node)}, kWhile) && {self.test(node.test)}"
                return f"{self.before_loops}while ({test}) {{\n{self._block(node.body)}}}"
            case ast.For(orelse=[]):
                return self.loop(node.target, node.iter, lambda: self._block(node.body))
            case ast.Assert():
                failure = f"if (!{self.test(node.test)}) e.fail({self.site(node)}, kAssertion);"
                return failure * self.checks_assertions
            case ast.Return():
                return self._return(node)
        why = "this statement is not supported; use assignments, if, for, while and return"
        return self.function.refuse(
            node, why + ", with no else on a loop" * hasattr(node, "orelse")
        )

    def _return(self, node: ast.Return) -> str:
        if isinstance(node.value, ast.Tuple) and 1 < len(node.value.elts) <= _MOST_RETURNED:
            parts = [self.number(each) for each in node.value.elts]
            kind = Type("Tuple", parts=tuple(part.type for part in parts))
            found = Value(f"{kind.cpp}{{{', '.join(part.code for part in parts)}}}", kind)
        else:
            found = self.value(node.value) if node.value else Value("", NOTHING)
        if any(found.type == made.type for made, _ in self.made.values()):
            self.function.refuse(node, "a container cannot be returned; let the caller pass it")
        self.returns = (self.returns or found.type).joined(found.type)
        if self.returns is None:
            self.function.refuse(node, "it returns different kinds of thing in different places")
        return f"return {found.code};"

    def _assignment(self, targets: list[ast.expr], source: ast.expr) -> str:
        """Everything on the right is evaluated before anything is stored."""
        steps: list[str] = []

        def evaluated(node: ast.expr) -> Item:
            if isinstance(node, ast.Tuple):
                return [evaluated(each) for each in node.elts]
            if isinstance(node, ast.Attribute) and node.attr == "shape":
                array = self.kept(self.array(node.value), steps)
                return [length(array, axis) for axis in range(array.type.axes)]
            value = self.value(node)
            is_local = any(value.type == made.type for made, _ in self.made.values())
            if is_local and (node not in self.made or len(targets) > 1):
                self.function.refuse(node, "a container can have only one name in a function")
            return self.kept(value, steps)

        item = evaluated(source)
        is_new = isinstance(source, ast.BinOp) or ast.unparse(source).endswith(".copy()")
        if is_new and len(targets) == 1 and getattr(targets[0], "id", None) in self._real_lists:
            assert isinstance(item, Value)
            kind = replace(item.type, scalar="double", stored="double")
            item = Value(f"copied<double>(e, {self.site(source)}, {item.code})", kind)
        return f"{{ {' '.join([*steps, *(self.store(target, item) for target in targets)])} }}"

    def store(self, target: ast.expr, item: Item) -> str:
        if isinstance(target, ast.Tuple | ast.List):
            return self._unpack(target, target.elts, item)
        if isinstance(item, list):
            self.function.refuse(target, "a tuple can only be unpacked at once")
        if isinstance(target, ast.Name):
            before = self.variables.get(target.id, item.type)
            if (kind := before.joined(item.type)) is None:
                why = f"{target.id} is {before.words}, and then {item.type.words}; use two names"
                why += ", or make it before the branch" * bool(before.instance)
                self.function.refuse(target, why)
            self.variables[target.id] = kind
            self._note(target.id, item.facts)
            return f"{variable(target.id)} = {item.code};"
        if isinstance(target, ast.Attribute) and self.owner(target.value):
            member = self.value(target)
            if not member.assignable or member.type.joined(item.type) != member.type:
                why = f"{target.attr} is no variable that can hold this {item.type.cpp}"
                self.function.refuse(target, why)
            return f"{member.code} = {item.code};"
        if not isinstance(target, ast.Subscript):
            self.function.refuse(target, "only names and entries of arrays can be assigned to")
        if container := self.owner(target.value):
            # The store comes last in its statement, so no operand is charged with its effects.
            place = ast.copy_location(ast.Pass(), target)
            index = self.whole(target.slice)
            return f"{self.operator(place, container, '__setitem__', index, item).code};"
        return self._store_entry(target, item)

    def _store_entry(self, target: ast.Subscript, item: Value) -> str:
        owner = self.array(target.value, needs_length=False).type
        if owner.stored.startswith("const"):
            why = f"`{ast.unparse(target.value)}` may not be changed here; change a .copy() of it"
            self.function.refuse(target, why)
        entry = Type(owner.scalar)
        if not item.type.is_number:
            self.function.refuse(target, "an array cannot be stored in another; copy it in a loop")
        if isinstance(target.value, ast.Attribute) and entry.joined(item.type) != entry:
            self.function.refuse(target, "it holds integers; use int(), or a FloatHeap for keys")
        if (owner.is_list or owner.was_list) and entry.joined(item.type) != entry:
            name = getattr(target.value, "id", None)
            if item.type != FLOAT or name in (None, *self._real_lists, *self.function.parameters):
                why = "it cannot be stored there; store numbers of the type that it was made with"
                self.function.refuse(target, why)
            raise _ListHoldsFloats(name)
        place, number = self.subscript(target), self.converted(target, item, entry)
        return f"fill({place.code}, {number});" if place.type.axes else f"{place.code} = {number};"

    def _note(self, name: str, facts: Facts) -> None:
        before = self.facts.get(name, facts)
        joined = before.joined(facts)
        self.facts[name] = joined if joined == before or self._passes <= _PATIENCE else Facts()
        self.certain.add(name)

    def _unpack(self, node: ast.expr, targets: list[ast.expr], item: Item) -> str:
        steps: list[str] = []
        if isinstance(item, Value) and item.type.axes:
            array = self.kept(item, steps)
            steps.append(
                f"if ({array.code}.shape[0] != {len(targets)}) e.fail({self.site(node)}, kIndex);"
            )
            entries = (self.item(node, array, literal(k)) for k in range(len(targets)))
            item = [self.kept(entry, steps) for entry in entries]
        if isinstance(item, Value) and item.type.parts:
            whole = self.kept(item, steps)
            item = [Value(f"{whole.code}.p{k}", part) for k, part in enumerate(item.type.parts)]
        if isinstance(item, Value) or len(item) != len(targets):
            self.function.refuse(node, f"there are not {len(targets)} values to unpack")
        return " ".join([*steps, *map(self.store, targets, item)])
