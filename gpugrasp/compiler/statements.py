"""Python's statements and loops, as the body of a C++ function."""

import ast
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from gpugrasp.compiler.calls import Calls
from gpugrasp.compiler.expressions import variable
from gpugrasp.compiler.functions import Frozen
from gpugrasp.compiler.values import INT, Type, Value

if TYPE_CHECKING:
    from gpugrasp.compiler.program import Program

Item: TypeAlias = "Value | list[Item]"  # a value, or a tuple that is about to be unpacked
NOTHING = Type("void")


class Translation(Calls):
    """A variable has one type, the widest of all that it is given. So the body is translated again
    until no type changes."""

    def __init__(self, program: "Program", function: Frozen, arguments: list[Type]) -> None:
        self.program = program
        self.function = function
        self.variables = dict(zip(function.parameters, arguments, strict=True))
        self.returns: Type | None = None
        self._arguments = arguments

    def definition(self, name: str) -> str:
        tree = self.function.tree()
        if tree.args.vararg or tree.args.kwarg:
            self.function.refuse(tree, "name each parameter, with no * or **")
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
        self.assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        before = None
        while before != (self.variables, self.returns):
            before = (dict(self.variables), self.returns)
            self._names = itertools.count()
            body = self._block(tree.body)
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
        return "".join(self._statement(statement) + "\n" for statement in statements)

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
                return f"while ({test}) {{\n{self._block(node.body)}}}"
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
                return [Value(f"{array.code}.shape[{k}]", INT) for k in range(array.type.axes)]
            return self._kept(self.value(node), steps)

        item = evaluated(source)
        return f"{{ {' '.join([*steps, *(self._store(target, item) for target in targets)])} }}"

    def _kept(self, value: Value, steps: list[str]) -> Value:
        name = self._fresh()
        steps.append(f"const {value.type.cpp} {name} = {value.code};")
        return Value(name, value.type)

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
            return f"{variable(target.id)} = {item.code};"
        if not isinstance(target, ast.Subscript):
            self.function.refuse(target, "only names and entries of arrays can be assigned to")
        owner = self.array(target.value).type
        if owner.stored.startswith("const"):
            why = f"`{ast.unparse(target.value)}` may not be changed here; change a .copy() of it"
            self.function.refuse(target, why)
        entry = Type(owner.scalar)
        if item.type.axes or (owner.is_list and entry.joined(item.type) != entry):
            why = "it cannot be stored there; store numbers of the type that it was made with"
            self.function.refuse(target, why)
        place, number = self.subscript(target), self.converted(target, item, entry)
        return f"fill({place.code}, {number});" if place.type.axes else f"{place.code} = {number};"

    def _unpack(self, node: ast.expr, targets: list[ast.expr], item: Item) -> str:
        steps: list[str] = []
        if isinstance(item, Value) and item.type.axes:
            array = self._kept(item, steps)
            steps.append(
                f"if ({array.code}.shape[0] != {len(targets)}) e.fail({self.site(node)}, kIndex);"
            )
            item = [self._kept(self.item(node, array, str(k)), steps) for k in range(len(targets))]
        if isinstance(item, Value) or len(item) != len(targets):
            self.function.refuse(node, f"there are not {len(targets)} values to unpack")
        return " ".join([*steps, *map(self._store, targets, item)])

    def _sequence(self, node: ast.expr, steps: list[str]) -> tuple[str, Callable[[str], Item]]:
        """The length of what a loop runs over, and its k-th item."""
        target = self.known(node.func) if isinstance(node, ast.Call) and not node.keywords else None
        arguments: list[ast.expr] = getattr(node, "args", [])
        if target is range and 1 <= len(arguments) <= 3:
            ends = [self._kept(Value(self.integer(each), INT), steps).code for each in arguments]
            start, stop, step = ("0", ends[0], "1") if len(ends) == 1 else (*ends, "1")[:3]
            count = f"count(e, {self.site(node)}, {start}, {stop}, {step})"
            return count, lambda k: Value(f"({start} + {k} * {step})", INT)
        if target is enumerate and 1 <= len(arguments) <= 2:
            count, at = self._sequence(arguments[0], steps)
            first = self._kept(
                Value(self.integer(arguments[1]) if arguments[1:] else "0", INT), steps
            )
            return count, lambda k: [Value(f"({first.code} + {k})", INT), at(k)]
        if target is reversed and len(arguments) == 1:
            count, at = self._sequence(arguments[0], steps)
            length = self._kept(Value(count, INT), steps).code
            return length, lambda k: at(f"({length} - 1 - {k})")
        if target is zip and arguments:
            parts = [self._sequence(each, steps) for each in arguments]
            count = parts[0][0]
            for other, _ in parts[1:]:
                count = f"lesser<i64>({count}, {other})"
            return count, lambda k: [at(k) for _, at in parts]
        array = self._kept(self.array(node), steps)
        kind = self.item(node, array, "0").type
        return f"{array.code}.shape[0]", lambda k: Value(
            f"{kind.cpp}(pick<0>({array.code}, {k}))", kind
        )

    def _loop(self, target: ast.expr, source: ast.expr, body: Callable[[], str]) -> str:
        steps: list[str] = []
        count, at = self._sequence(source, steps)
        k, end = self._fresh(), self._fresh()
        head = (
            f"for (i64 {k} = 0, {end} = e.allow({self.site(source)}, {count}); {k} < {end}; ++{k})"
        )
        return f"{{ {' '.join(steps)} {head} {{\n{self._store(target, at(k))}\n{body()}}} }}"

    def over(self, node: ast.expr, body: Callable[[Value], str]) -> str:
        """A generator's variables are its own, and hide any others of their names."""
        if not isinstance(node, ast.GeneratorExp | ast.ListComp):
            each = ast.copy_location(ast.Name("each", ast.Store()), node)
            clause = ast.comprehension(each, node, [], 0)
            return self._generator(ast.copy_location(ast.Name("each"), node), [clause], body)
        return self._generator(node.elt, node.generators, body)

    def _generator(
        self, element: ast.expr, clauses: list[ast.comprehension], body: Callable[[Value], str]
    ) -> str:
        if not clauses:
            return body(self.number(element))
        clause, outer = clauses[0], self.variables
        steps: list[str] = []
        count, at = self._sequence(clause.iter, steps)
        own = [node.id for node in ast.walk(clause.target) if isinstance(node, ast.Name)]
        self.variables = {name: kind for name, kind in outer.items() if name not in own}
        k, end = self._fresh(), self._fresh()
        store = self._store(clause.target, at(k))
        declared = "".join(
            f"{self.variables[name].cpp} {variable(name)}; " for name in dict.fromkeys(own)
        )
        tests = "".join(f"if ({self.test(test)}) " for test in clause.ifs)
        inner = self._generator(element, clauses[1:], body)
        self.variables = outer
        head = (
            f"for (i64 {k} = 0, {end} = e.allow({self.site(element)}, {count}); {k} < {end}; ++{k})"
        )
        return f"{{ {' '.join(steps)} {head} {{ {declared}{store} {tests}{{ {inner} }} }} }}"
