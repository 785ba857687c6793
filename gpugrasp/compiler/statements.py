"""Python's statements and loops, as the body of a C++ function."""

import ast
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from gpugrasp.compiler.calls import Calls
from gpugrasp.compiler.expressions import length, variable
from gpugrasp.compiler.facts import Facts, of_range
from gpugrasp.compiler.functions import Frozen
from gpugrasp.compiler.values import FLOAT, INT, Type, Value, literal

if TYPE_CHECKING:
    from gpugrasp.compiler.program import Program

Item: TypeAlias = "Value | list[Item]"  # a value, or a tuple that is about to be unpacked
NOTHING = Type("void")
_PATIENCE = 2  # passes, after which a variable whose range still grows is taken to have none


class _ListHoldsFloats(Exception):
    """The translation starts again, with the named list made of floats from the start."""


class Translation(Calls):
    """A variable has one type, the widest of all that it is given. So the body is translated again
    until no type changes, and no fact about a variable."""

    before_loops = ""  # a pragma

    def __init__(self, program: "Program", function: Frozen, arguments: list[Value]) -> None:
        self.program = program
        self.function = function
        named = dict(zip(function.parameters, arguments, strict=True))
        self.variables = {name: value.type for name, value in named.items()}
        self.facts = {name: value.facts for name, value in named.items()}
        self.certain = set(named)
        self.returns: Type | None = None
        self._arguments = [value.type for value in arguments]
        self._passes = 0
        self._real_lists: set[str] = set()  # lists of integers in which a float gets stored

    def definition(self, name: str) -> str:
        tree = self.function.tree
        if tree.args.vararg or tree.args.kwarg:
            self.function.refuse(tree, "name each parameter, with no * or **")
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
        self.assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        types, facts = dict(self.variables), dict(self.facts)
        before = None
        while before != (self.variables, self.facts, self.returns):
            before = (dict(self.variables), dict(self.facts), self.returns)
            self._passes += 1
            self._names = itertools.count()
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
        return f"GG_FN {kind.cpp} {name}(Env& e{parameters}) {{\n{declared}{body}{ending}\n}}\n"

    def site(self, node: Any) -> int:
        return self.program.site(self.function, node.lineno)

    def captured(self, array: Any) -> Value:
        return self.program.datum(array)

    def helper(self, node: ast.Call, function: Frozen, arguments: list[Value]) -> Value:
        found = self.program.call(function, arguments)
        if found.type == NOTHING and node is not self._statement_call:
            self.function.refuse(node, f"{function.name} returns nothing")
        return found

    _statement_call: ast.expr | None = None

    def _fresh(self) -> str:
        return f"t{next(self._names)}"

    def _block(self, statements: list[ast.stmt]) -> str:
        before = set(self.certain)
        code = "".join(self._statement(statement) + "\n" for statement in statements)
        self.certain = before  # a block may be skipped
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
                return self._store(node.target, total)
            case ast.If():
                test = self.test(node.test)
                yes, no = self._block(node.body), self._block(node.orelse)
                return f"if ({test}) {{\n{yes}}} else {{\n{no}}}"
            case ast.While(orelse=[]):
                test = f"e.spend({self.site(node)}, kWhile) && {self.test(node.test)}"
                return f"{self.before_loops}while ({test}) {{\n{self._block(node.body)}}}"
            case ast.For(orelse=[]):
                return self._loop(node.target, node.iter, lambda: self._block(node.body))
            case ast.Return():
                return self._return(node)
        why = "this statement is not supported; use assignments, if, for, while and return"
        return self.function.refuse(
            node, why + ", with no else on a loop" * hasattr(node, "orelse")
        )

    def _return(self, node: ast.Return) -> str:
        found = self.value(node.value) if node.value else Value("", NOTHING)
        before = self.returns or found.type
        if NOTHING in (before, found.type):
            self.returns = before if before == found.type else None
        else:
            self.returns = before.joined(found.type)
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
                array = self._kept(self.array(node.value), steps)
                return [length(array, axis) for axis in range(array.type.axes)]
            return self._kept(self.value(node), steps)

        item = evaluated(source)
        is_new = isinstance(source, ast.BinOp) or ast.unparse(source).endswith(".copy()")
        if is_new and len(targets) == 1 and getattr(targets[0], "id", None) in self._real_lists:
            assert isinstance(item, Value)
            kind = replace(item.type, scalar="double", stored="double")
            item = Value(f"copied<double>(e, {self.site(source)}, {item.code})", kind)
        return f"{{ {' '.join([*steps, *(self._store(target, item) for target in targets)])} }}"

    def _kept(self, value: Value, steps: list[str]) -> Value:
        name = self._fresh()
        steps.append(f"const {value.type.cpp} {name} = {value.code};")
        return Value(name, value.type, value.facts)

    def _store(self, target: ast.expr, item: Item) -> str:
        if isinstance(target, ast.Tuple | ast.List):
            return self._unpack(target, target.elts, item)
        if isinstance(item, list):
            self.function.refuse(target, "a tuple can only be unpacked at once")
        if isinstance(target, ast.Name):
            before = self.variables.get(target.id, item.type)
            if (kind := before.joined(item.type)) is None:
                why = f"{target.id} is {before.words}, and then {item.type.words}; use two names"
                self.function.refuse(target, why)
            self.variables[target.id] = kind
            self._note(target.id, item.facts)
            return f"{variable(target.id)} = {item.code};"
        if not isinstance(target, ast.Subscript):
            self.function.refuse(target, "only names and entries of arrays can be assigned to")
        owner = self.array(target.value).type
        if owner.stored.startswith("const"):
            why = f"`{ast.unparse(target.value)}` may not be changed here; change a .copy() of it"
            self.function.refuse(target, why)
        entry = Type(owner.scalar)
        if item.type.axes:
            self.function.refuse(target, "an array cannot be stored in another; copy it in a loop")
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
            array = self._kept(item, steps)
            steps.append(
                f"if ({array.code}.shape[0] != {len(targets)}) e.fail({self.site(node)}, kIndex);"
            )
            entries = (self.item(node, array, literal(k)) for k in range(len(targets)))
            item = [self._kept(entry, steps) for entry in entries]
        if isinstance(item, Value) or len(item) != len(targets):
            self.function.refuse(node, f"there are not {len(targets)} values to unpack")
        return " ".join([*steps, *map(self._store, targets, item)])

    def _sequence(self, node: ast.expr, steps: list[str]) -> tuple[Value, Callable[[str], Item]]:
        """The length of what a loop runs over, and its k-th item."""
        target = self.known(node.func) if isinstance(node, ast.Call) and not node.keywords else None
        arguments: list[ast.expr] = getattr(node, "args", [])
        if target is range and 1 <= len(arguments) <= 3:
            ends = [self._kept(self.whole(each), steps) for each in arguments]
            start, stop, step = (*[literal(0)] * (len(ends) == 1), *ends, literal(1))[:3]
            count = Value(
                f"count(e, {self.site(node)}, {start.code}, {stop.code}, {step.code})", INT
            )
            facts = of_range(start.facts, stop.facts, step.facts)
            return count, lambda k: Value(f"({start.code} + {k} * {step.code})", INT, facts)
        if target is enumerate and 1 <= len(arguments) <= 2:
            count, at = self._sequence(arguments[0], steps)
            first = self._kept(self.whole(arguments[1]) if arguments[1:] else literal(0), steps)
            places = of_range(literal(0).facts, count.facts, literal(1).facts)
            return count, lambda k: [
                self.binary(node, ast.Add(), first, Value(k, INT, places)),
                at(k),
            ]
        if target is reversed and len(arguments) == 1:
            count, at = self._sequence(arguments[0], steps)
            count = self._kept(count, steps)
            return count, lambda k: at(f"({count.code} - 1 - {k})")
        if target is zip and arguments:
            parts = [self._sequence(each, steps) for each in arguments]
            count = parts[0][0]
            for other, _ in parts[1:]:
                code = f"lesser<i64>({count.code}, {other.code})"
                count = Value(code, INT, count.facts.joined(other.facts))
            return count, lambda k: [at(k) for _, at in parts]
        array = self._kept(self.array(node), steps)
        kind = self.item(node, array, literal(0)).type
        return length(array), lambda k: Value(
            f"{kind.cpp}(pick<0>({array.code}, {k}))", kind, array.facts.without(0)
        )

    def _head(self, node: ast.expr, k: str, count: Value) -> str:
        end = self._fresh()
        allowed = f"e.allow({self.site(node)}, {count.code})"
        return f"{self.before_loops}for (i64 {k} = 0, {end} = {allowed}; {k} < {end}; ++{k})"

    def _loop(self, target: ast.expr, source: ast.expr, body: Callable[[], str]) -> str:
        steps: list[str] = []
        count, at = self._sequence(source, steps)
        k = self._fresh()
        before = set(self.certain)
        inner = f"{self._store(target, at(k))}\n{body()}"
        self.certain = before
        return f"{{ {' '.join(steps)} {self._head(source, k, count)} {{\n{inner}}} }}"

    def over(self, node: ast.expr, body: Callable[[Value], str]) -> str:
        """A generator's variables are its own, and hide any others of their names."""
        if not isinstance(node, ast.GeneratorExp | ast.ListComp):
            if self.array(node).type.axes > 1:
                why = f"`{ast.unparse(node)}` has several dimensions; reduce its rows in a loop"
                self.function.refuse(node, why)
            each = ast.copy_location(ast.Name("each", ast.Store()), node)
            clause = ast.comprehension(each, node, [], 0)
            return self._generator(ast.copy_location(ast.Name("each"), node), [clause], body)
        return self._generator(node.elt, node.generators, body)

    def _generator(
        self, element: ast.expr, clauses: list[ast.comprehension], body: Callable[[Value], str]
    ) -> str:
        if not clauses:
            return body(self.number(element))
        clause = clauses[0]
        outer = self.variables, self.facts, self.certain
        steps: list[str] = []
        count, at = self._sequence(clause.iter, steps)
        own = [node.id for node in ast.walk(clause.target) if isinstance(node, ast.Name)]
        self.variables = {name: kind for name, kind in self.variables.items() if name not in own}
        self.facts = {name: facts for name, facts in self.facts.items() if name not in own}
        self.certain = set(self.certain)
        k = self._fresh()
        store = self._store(clause.target, at(k))
        declared = "".join(
            f"{self.variables[name].cpp} {variable(name)}; " for name in dict.fromkeys(own)
        )
        tests = "".join(f"if ({self.test(test)}) " for test in clause.ifs)
        inner = self._generator(element, clauses[1:], body)
        self.variables, self.facts, self.certain = outer
        head = self._head(element, k, count)
        return f"{{ {' '.join(steps)} {head} {{ {declared}{store} {tests}{{ {inner} }} }} }}"
