"""Kernels that are compiled at run time, their cache, and their named arguments."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.arguments import Layout, pack
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.host import address
from gpugrasp.backends.native import sources, toolchain
from gpugrasp.backends.native.toolchain import kernel_unit
from gpugrasp.engine.plan import make_plan
from gpugrasp.problems import registry
from tests.support.helpers import ROOT, python

# Hides the prebuilt kernels of one algorithm, by changing its text.
SOLVE = """if True:
    import logging, gpugrasp as g
    from gpugrasp.backends.native import sources
    text = sources.header_text
    edited = "strategies/search/best.h"
    sources.header_text = lambda name: text(name) + "struct Edited;\\n" * (name == edited)
    logging.basicConfig(level=logging.INFO)
    problem = g.generate("maxsum-diversity", 30)
    print(g.solve(problem, local_search="best", time_limit=0.2, seed=1, backend="cpu").to_json())
"""


def runs(cache, count=1):
    env = os.environ | {"GPUGRASP_CACHE": str(cache)}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT}
    started = [
        subprocess.Popen([sys.executable, "-c", SOLVE], env=env, **options) for _ in range(count)
    ]
    outputs = [process.communicate() for process in started]
    assert all(out for out, _ in outputs), outputs
    return [(json.loads(out), "compiling" in err) for out, err in outputs]


def test_the_cache_is_shared_kept_and_mended(tmp_path):
    first = runs(tmp_path, 2)
    for record, announced in first:
        assert announced == (record["compile_seconds"] > 0)
        assert record["rounds"] > 1  # compiling has not used up the time
    assert any(announced for _, announced in first)
    assert not list(tmp_path.rglob("*.tmp"))

    ((again, announced),) = runs(tmp_path)
    assert (again["compile_seconds"], announced) == (0, False)

    for library in tmp_path.rglob("*.so"):
        library.write_bytes(library.read_bytes()[:2000])
    ((mended, announced),) = runs(tmp_path)
    assert announced
    assert mended["objective"] == again["objective"]


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPUGRASP_CACHE", str(tmp_path / "file" / "cache"))
    assert toolchain.build(toolchain.Unit("int one() { return 1; }")).exists()


def test_an_edit_to_one_problems_header_changes_its_kernels_alone(monkeypatch):
    def keys():
        return {name: kernel_unit(k, "baseline").key for name, k in registry.kernels().items()}

    before, text = keys(), sources.header_text
    monkeypatch.setattr(
        sources, "header_text", lambda n: text(n) + ";" * (n == "problems/qap/formulation.h")
    )
    changed = {name for name, key in keys().items() if key != before[name]}
    assert changed == {name for name in before if "<Qap" in name}


def test_a_wheel_carries_every_kernel_of_a_default_plan():
    generated = (g.generate(name, n) for name in registry.names() for n in (12, 300))
    grid = np.indices((9, 9)).reshape(2, -1).T
    plane = np.abs(grid[:, None] - grid).sum(axis=2)
    for problem in (*registry.samples(), *generated, g.QAP(plane, plane)):
        formulation = problem._formulate(open_backend("cpu"), Clock(), True)
        wanted = make_plan(g.Config(), formulation).algorithms(formulation)
        assert set(wanted) <= {kernel.algorithm for kernel in formulation.kernel.prebuilt}, problem


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"n": 3}, r"lacks the arguments \['x'\]"),
        ({"n": 3, "x": np.zeros(3, np.int32), "y": 1}, r"does not take \['y'\]"),
        ({"n": np.int64(3), "x": np.zeros(3, np.int32)}, "n as a Python int"),
        ({"n": 3, "x": np.zeros(3, np.int64)}, "x as 4-byte integers"),
        ({"n": 3, "x": np.zeros(6, np.int32)[::2]}, "x as a contiguous array"),
    ],
)
def test_arguments_are_checked_against_the_kernel(given, message):
    with pytest.raises(TypeError, match=message):
        pack("Kernel", {"n": "n", "x": "4"}, given, 1, address)


def test_a_struct_whose_fields_are_listed_out_of_order_is_refused(tmp_path):
    import ctypes

    text = sources.cpu_module(registry.kernels()["Score<MaxSum32>"])
    swapped = text.replace("GG_FIELDS(n, k, distances)", "GG_FIELDS(k, n, distances)")
    assert swapped != text
    described = ctypes.create_string_buffer(4096)
    ctypes.CDLL(toolchain.build(toolchain.Unit(swapped), tmp_path)).gg_layout(described)
    with pytest.raises(TypeError, match="in order"):
        Layout.parse("Score", described.value.decode())


def test_the_build_of_a_wheel_needs_numpy_alone():
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["scipy", "array_api_compat", "typer", "rich"]))
        from gpugrasp.backends.native.toolchain import kernel_unit
        from gpugrasp.compiler.routines import routine_source
        from gpugrasp.problems.prebuild import registry
        types = registry.kernel_types()
        assert all(routine_source(named.load()) for each in types for named in each.routines)
        print(len([kernel_unit(kernel, "baseline") for each in types for kernel in each.prebuilt]))
    """
    assert int(python("-c", code)) > len(registry.names())
