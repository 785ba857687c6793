"""A routine means the same as a kernel and as Python, and its translation is kept on disk."""

import os
import runpy
import textwrap

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.arguments import pack
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel, KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.compiler.containers import FloatArray, IndexedSet, Int32Array, Int64Array, SparseRows
from gpugrasp.compiler.language import (
    Component,
    Random,
    Routine,
    given,
    part,
    row,
    scratch,
    shared,
    table,
)
from gpugrasp.compiler.routines import routine_source
from gpugrasp.compiler.twins import PythonAssembler
from tests.support.helpers import context_of, python


class Walker(Component):
    n: int = given()
    arcs: SparseRows = table()
    random: Random = shared()
    visited: IndexedSet = part(capacity="n")

    def next_arc(self, vertex: int) -> tuple[int, int]:
        self.visited.add(vertex)
        for head, length in self.arcs.items(vertex):
            if self.random.below(2):
                return head, length
        return self.random.below(self.n), 0


# These are more variables than the launcher saves for other kernels.
_NAMES = [f"unused{k}" for k in range(30)]
Crowded = type(
    "Crowded",
    (Routine,),
    {"__annotations__": dict.fromkeys(_NAMES, int), **dict.fromkeys(_NAMES, 3)},
)


class Wander(Crowded):
    """Uses each kind of attribute."""

    n: int = given()
    decay: float = given()
    points: FloatArray = table("n", 2)
    x: Int64Array = row("n")
    cost: int = row()

    walker: Walker = part()
    crossings: Int32Array = scratch("n", "n")
    here: int = 0
    average: float = 0.5
    is_odd: bool = False

    def step(self, t: int) -> bool:
        there, length = self.walker.next_arc(self.here)
        self.crossings[self.here, there] += 1
        self.average = self.decay * self.average + self.points[there, 1] + length
        self.is_odd = not self.is_odd
        self.x[there] += int(1e6 * self.average) * self.crossings[self.here, there] + self.is_odd
        self.here = there
        return t < 40

    def finish(self) -> None:
        self.cost = len(self.walker.visited) + sum(self.x[1:3])


def test_a_kernel_that_stops_after_every_step_equals_the_python_form():
    def values():
        return {
            "n": 4,
            "points": np.arange(8).reshape(4, 2) / 7,
            "arcs_offsets": np.array([0, 2, 2, 3, 5], np.int32),
            "arcs_columns": np.array([1, 3, 0, 2, 1], np.int32),
            "arcs_values": np.array([5, 1, 4, 2, 3]),
            "x": np.zeros(4, np.int64),
        }

    plain = values() | {"decay": 0.9, "key": 77, "cost": 0}
    twin = PythonAssembler(plain).assemble(Wander, {}, {})
    twin.begin()
    assert [t for t in range(41) if not twin.step(t)] == [40]
    twin.finish()

    words = values() | {"key": np.array([77]), "cost": np.zeros(1, np.int64)}
    words |= {
        "points": words["points"].view(np.int64),
        "decay": int(np.float64(0.9).view(np.int64)),
    }
    words |= {"x_pitch": 4, "key_pitch": 1, "cost_pitch": 1}
    kernel_type = KernelType.of_routines("Test", routines_in(__package__, "test_routines.Wander"))
    kernel, launcher = Kernel("Wander", kernel_type), open_backend("cpu").kernels
    assert launcher.load([kernel], Clock())
    arguments = pack(kernel.name, launcher.layout(kernel).step, words, 1, launcher.address)
    advance = launcher.prepare(Job(kernel, arguments, 1, Work(1, 1, 41, 1))).begin(0, 1)
    assert [t for t in range(41) if advance(1)] == [40]
    assert words["x"].tolist() == plain["x"].tolist()
    assert words["cost"][0] == twin.cost != 0


ROUTINE = """\
import numpy as np
from gpugrasp.compiler.containers import *; from gpugrasp.compiler.language import *
class Faulty(Routine):
    n: int = given()
    grid: Int32Array = scratch("n", "n")
    lengths: Int32Array = table()
    count: int = 0
    def start(self):
{}
"""


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("self.count = 0.5", "count is no variable that can hold this double"),
        ("self.n = 1", "n is no variable"),
        ("self.missing = 1", "declares no missing"),
        ("self.lengths[0] = 1", "may not be changed"),
        ("self.count = len(self.lengths)", "no shape"),
        ("self.count = len(self.grid[0])", "every dimension"),
        ("own = np.zeros(3)", "declares its arrays"),
        ("self.count = self.random.below(2) - self.random.below(2)", "a call changes"),
    ],
)
def test_what_would_differ_from_python_is_refused(line, hint, tmp_path):
    path = tmp_path / "faulty.py"
    path.write_text(ROUTINE.format(textwrap.indent(line, " " * 8)))
    with pytest.raises(g.InputError, match=f"line 9: .*{hint}"):
        routine_source(runpy.run_path(path)["Faulty"])


def test_a_step_that_returns_nothing_is_refused(tmp_path):
    (path := tmp_path / "faulty.py").write_text(
        ROUTINE.format(" " * 8 + "pass").replace("start(self)", "step(self, t)")
    )
    with pytest.raises(g.InputError, match="whether there is more"):
        routine_source(runpy.run_path(path)["Faulty"])


@pytest.mark.parametrize(
    "arguments", [{"costs": np.zeros(8)}, {"first_prices": np.zeros(6, np.int64)}, {"n": 2.0}]
)
def test_an_argument_of_another_type_is_refused(arguments):
    formulation = context_of(g.generate("three-index", 3)).formulation
    with pytest.raises(TypeError, match="is declared as"):
        formulation.add_arguments(**arguments)


def test_as_python_a_routine_that_leaves_no_solution_is_caught(monkeypatch):
    monkeypatch.setattr("gpugrasp.problems.three_index.greedy.GreedyTriples.save", lambda _: None)
    with pytest.raises(AssertionError, match="GreedyTriples has left"):
        g.solve(g.generate("three-index", 3), rounds=1, backend="numpy")


SOURCE = """if True:
    import sys
    from gpugrasp.compiler.cache import NamedRoutine
    text = NamedRoutine("own", "Own").source
    print("gpugrasp.compiler.routines" in sys.modules, "i64(7ull)" in text)
"""
OWN = """\
from gpugrasp.compiler.language import Routine
from settings import LIMIT
class Own(Routine):
    def step(self, t):
        return t < LIMIT{}
"""


def test_a_new_process_translates_only_what_has_changed(tmp_path):
    paths = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    env = os.environ | {"GPUGRASP_CACHE": str(tmp_path / "cache"), "PYTHONPATH": paths}

    def translated_and_has_seven(limit, more=""):
        (tmp_path / "settings.py").write_text(f"LIMIT = {limit}")
        (tmp_path / "own.py").write_text(OWN.format(more))
        return [word == "True" for word in python("-B", "-c", SOURCE, env=env).split()]

    assert translated_and_has_seven(7) == [True, True]
    assert translated_and_has_seven(7) == [False, True]
    assert translated_and_has_seven(6) == [True, False]
    assert translated_and_has_seven(6, " + 7") == [True, True]
    for kept in (tmp_path / "cache").rglob("*.h"):
        kept.write_text("damaged")
    assert translated_and_has_seven(7) == [True, True]
