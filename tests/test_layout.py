import ast

from tests.helpers import ROOT

LAYERS = [
    "__main__",
    "cli",
    "diagnostics",
    "plots",
    "dimod",
    "pulp",
    "sklearn",
    "testing",
    "_public",
    "generators",
    "formats",
    "runs",
    "solver",
    "rounds",
    "plan",
    "own_steps",
    "config",
    "construction",
    "relinking",
    "search",
    "memory",
    "strategies",
    "toolbox",
    "scoring",
    "sweeping",
    "population",
    "serial",
    "context",
    "result",
    "prebuild",
    "registry",
    "problems",
    "compiler",
    "protocols",
    "spaces",
    "data",
    "backends",
    "native",
    "names",
    "errors",
]


def test_imports_run_one_way():
    upward = []
    for path in (ROOT / "gpugrasp").rglob("*.py"):
        layer = path.relative_to(ROOT / "gpugrasp").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if layer != "__init__" else ():
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpugrasp."):
                below = LAYERS[LAYERS.index(layer) :]
                upward += [(path.name, node.module)] * (node.module.split(".")[1] not in below)
    assert upward == []
