"""The docstrings and the types that users see."""

import doctest
import importlib
import inspect
import re

import pytest

import gpugrasp as g
from tests.support.helpers import ROOT, python


def public():
    """Each public function, class and method, by name."""
    for module in (g, *(importlib.import_module(f"gpugrasp.{name}") for name in g._SUBMODULES)):
        for name in module.__all__:
            yield name, (found := getattr(module, name))
            for member, value in inspect.getmembers(found, inspect.isroutine):
                ours = (getattr(value, "__module__", None) or "").startswith("gpugrasp")
                if ours and not member.startswith("_"):
                    yield f"{name}.{member}", value


PUBLIC = dict(public())
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if ">>>" in (found.__doc__ or "")]


def test_every_parameter_is_explained():
    missing = []
    for name, found in PUBLIC.items():
        text = inspect.getdoc(found) or ""
        headings = re.findall(r"(?m)^([*\w, ]+)(?: :.*)?\n    \S", text)
        explained = set(re.findall(r"\w+", " ".join(headings))) | {"self"}
        is_error = inspect.isclass(found) and issubclass(found, Exception)
        parameters = () if is_error else inspect.signature(found).parameters
        missing += [(name, p) for p in parameters if p not in explained and p[0] != "_"]
        missing += [(name, "its summary")] * (not text)
    assert missing == []


def test_the_main_names_have_examples():
    problems = [name for name, found in PUBLIC.items() if hasattr(found, "kind")]
    assert {"solve", "solve_many", "read", "Config", *problems} <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name):
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, dict(PUBLIC), name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


SCRIPT = """
from typing import assert_type

import gpugrasp

problem = gpugrasp.read("graph.txt", "maxcut")
assert_type(problem, gpugrasp.Problem)
assert_type(gpugrasp.PMedian.from_points([[0, 0]], 1), gpugrasp.PMedian)
result = gpugrasp.solve(problem, local_search="tabu", config=gpugrasp.Config(pool_size=problem.n))
assert_type(result.objective, int | float | None)
if result.solution is not None:
    print(problem.evaluate(result.solution) + result.solution.sum())
for outcome in gpugrasp.solve_many([gpugrasp.generate("qap")], rounds=1):
    print(outcome.error if isinstance(outcome, gpugrasp.Failure) else outcome.objective)
gpugrasp.solve(problem, local_search="taboo")  # type: ignore[arg-type]
gpugrasp.solve(problem, backend="gpu")  # type: ignore[arg-type]
"""


@pytest.mark.slow
def test_a_users_script_passes_strict_mypy(tmp_path):
    """Under --strict an ignore that is not needed is an error, so wrong choices must be caught."""
    (tmp_path / "script.py").write_text(SCRIPT)
    scripts = [tmp_path / "script.py", ROOT / "examples" / "own_strategy.py"]
    assert python("-m", "mypy", "--strict", *scripts).startswith("Success")
