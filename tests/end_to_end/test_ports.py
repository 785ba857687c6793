"""Another compiler, processor and Python give the same solutions. `make test-ports` runs this."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from gpugrasp.problems import registry
from tests.end_to_end.test_install import PIP, TOOLS, git_url
from tests.support.helpers import ROOT, python

pytestmark = [pytest.mark.slow, pytest.mark.ports, pytest.mark.timeout(1800)]

ARM = ROOT / ".venv" / "arm"
SCRIPT = """
import gpugrasp as g

@g.compiled
def crossings(x):
    return sum((x[k] * 7 + x[k - 1] * k) % 11 for k in range(len(x)))

# No relaxation and no triangulation here, since those are SciPy's and may differ by processor.
problems = [g.generate(kind, 15, seed=1) for kind in {kinds}]
for problem in [*problems, g.generate("maxcut", 400), g.CustomProblem(g.Ordering(12), crossings)]:
    result = g.solve(problem, rounds=3, seed=1, batch_size=4, backend="cpu")
    print(result.objective, result.solution.tolist())
"""


def solutions(command, folder, kinds, **env):
    (folder / "script.py").write_text(SCRIPT.format(kinds=kinds))
    env = os.environ | {"GPUGRASP_CACHE": str(folder / "cache")} | env
    done = subprocess.run(
        [*command, "script.py"], cwd=folder, env=env, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("port", ["clang", "aarch64"])
def test_the_kernels_give_the_same_solutions(port, tmp_path):

    wanted = solutions([sys.executable], tmp_path, registry.names())
    # A copy with no prebuilt kernels, so that each is compiled anew.
    for name in ("gpugrasp", "kernels"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("prebuilt"))
    shutil.rmtree(tmp_path / "cache", ignore_errors=True)
    command = [sys.executable, "-S"]
    env = {"CXX": "clang++", "PYTHONPATH": sysconfig.get_path("purelib")}
    if port == "aarch64":
        command = ["qemu-aarch64", "-L", ARM, ARM / "usr/bin/python", "-S"]
        env = {"CXX": "aarch64-linux-gnu-g++", "PYTHONPATH": str(ARM / "site")}
    assert solutions(command, tmp_path, registry.names(), **env) == wanted
    assert len(list((tmp_path / "cache").rglob("*.so"))) > len(registry.names())


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_python_3_13_installs_and_solves(source, tmp_path):
    """With its own dependencies and an isolated build, as a user would have them."""
    subprocess.run(["python3.13", "-m", "venv", tmp_path / "venv"], check=True)
    other, origin = tmp_path / "venv/bin/python", git_url()
    if source == "wheel":
        python(*PIP, "wheel", "--no-deps", "-w", tmp_path, ROOT, env=TOOLS, timeout=1500)
        origin = next(tmp_path.glob("*.whl"))
    subprocess.run([other, *PIP, "install", origin], check=True)
    assert list(tmp_path.glob("venv/lib/*/site-packages/gpugrasp/prebuilt/*/*.so"))
    assert solutions([other], tmp_path, ["tsp"]) == solutions([sys.executable], tmp_path, ["tsp"])
