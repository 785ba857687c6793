"""The rules of docs/architecture.md, checked on the source's syntax trees."""

import ast
import graphlib
from collections import defaultdict

import pytest

from tests.support.helpers import ROOT

# Imports run down this list only.
LAYERS = (
    *("__init__", "__main__", "_public", "cli", "plots", "dimod", "pulp", "sklearn", "testing"),
    *("formats", "runs", "engine", "config", "strategies", "result", "modelling", "problems"),
    *("core", "compiler", "spaces", "data", "backends", "errors", "lazy", "version"),
)
# These are fronts to particular problems. All other code outside problems/ is general.
FRONTS = ("_public", "dimod", "pulp", "sklearn")
PATHS = {
    path.relative_to(ROOT / "gpugrasp").with_suffix("").parts: path
    for path in (ROOT / "gpugrasp").rglob("*.py")
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}


def imported(tree):
    """The package's modules that a tree imports, in functions and for type checking too."""
    for node in ast.walk(tree):
        names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{each.name}" for each in node.names]
        for first, *parts in (name.split(".") for name in names):
            outer = parts[:-1]
            options = (parts, [*parts, "__init__"], outer, [*outer, "__init__"])
            if first == "gpugrasp":
                yield next(tuple(each) for each in options if tuple(each) in PATHS)


IMPORTS = {module: set(imported(tree)) - {module} for module, tree in TREES.items()}


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other_in_a_circle():
    assert circle(IMPORTS) is None


@pytest.mark.parametrize(
    "line", ["from gpugrasp.errors import x", "def f(): import gpugrasp.errors"]
)
def test_a_circle_would_be_seen(line):
    assert list(imported(ast.parse(line))) == [("errors",)]
    assert circle(IMPORTS | {("errors",): {("config",)}})


def test_no_problems_import_each_other_in_a_circle():
    folders = defaultdict(set)
    for module, others in IMPORTS.items():
        folders[module[:2]] |= {other[:2] for other in others} - {module[:2]}
    assert (
        circle({folder: folders[folder] for folder in folders if folder[0] == "problems"}) is None
    )


def test_imports_run_down_the_layers():
    pairs = ((module, other) for module, others in IMPORTS.items() for other in others)
    assert [(a, b) for a, b in pairs if LAYERS.index(b[0]) < LAYERS.index(a[0])] == []


def test_general_code_imports_no_particular_problem():
    def is_particular(module):
        return module[0] == "problems" and len(module) > 2

    general = (each for each in IMPORTS if not is_particular(each) and each[0] not in FRONTS)
    assert [(a, b) for a in general for b in IMPORTS[a] if is_particular(b)] == []


def test_few_files_lie_loose():
    assert len(list((ROOT / "gpugrasp").glob("*.py"))) <= 16
    assert len(list((ROOT / "tests").glob("*.py"))) <= 8


def own_attributes(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield from [node.attr] * (ast.unparse(node.value) == "self")


def members(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
            yield from own_attributes(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
            yield from (name.id for name in names if isinstance(name.ctx, ast.Store))


def classes(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def test_no_class_has_forty_members():
    counts = {c.name: len(set(members(c.body))) for tree in TREES.values() for c in classes(tree)}
    assert {name: count for name, count in counts.items() if count >= 40} == {}


def test_packages_keep_to_their_own_private_names():
    def package(module):
        return module[:2] if module[0] == "problems" else module[:1]

    defined = defaultdict(set)
    for module, tree in TREES.items():
        for body in (tree.body, *(each.body for each in classes(tree))):
            defined[package(module)].update(members(body))
    foreign = []
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            name = node.name if isinstance(node, ast.alias) else ""
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in (
                "self",
                "super()",
            ):
                name = node.attr
            is_private = name.startswith("_") and not name.startswith("__")
            foreign += [(module, name)] * (is_private and name not in defined[package(module)])
    assert len(foreign) <= 10, foreign
