"""Installs outside the checkout. Dependencies come from this environment, not from the network."""

import json
import os
import subprocess
import sys
import sysconfig

import pytest

from bench.instances import DATA
from tests.support.helpers import ROOT, python

pytestmark = pytest.mark.slow

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-build-isolation", "--no-deps", "--no-index"]
TOOLS = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
NO_COMPILER = TOOLS | {"CXX": "/no/such/compiler"}


def installed(source, folder, *flags, env=TOOLS):
    """Returns a function that runs the command line. `-S` keeps the editable install out."""
    python(
        *PIP, "install", *OFFLINE, "--target", folder / "site", *flags, source, env=env, timeout=900
    )
    paths = os.pathsep.join([str(folder / "site"), sysconfig.get_path("purelib")])
    own = {"PYTHONPATH": paths, "GPUGRASP_CACHE": str(folder / "cache")}

    def run(*arguments):
        command = [sys.executable, "-S", *map(str, arguments)]
        return subprocess.run(
            command,
            cwd=folder,
            env=env | own,
            capture_output=True,
            text=True,
        )

    return run


def solved(run, *flags):
    """G22, or without the public instances a random graph of its size."""
    graph = DATA / "maxcut" / "G22"
    if not graph.exists():
        run("-m", "gpugrasp", "generate", "maxcut", "-n", 2000, "-m", 19990, "-o", graph := "graph")
    return run(
        "-m",
        "gpugrasp",
        "solve",
        graph,
        "--problem",
        "maxcut",
        "--target",
        13000,
        "--rounds",
        3,
        "--json",
        *flags,
    )


def git_url():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def test_a_wheel_runs_every_default_with_no_compiler(tmp_path):
    python(*PIP, "wheel", *OFFLINE, "-w", tmp_path, ROOT, env=TOOLS, timeout=900)
    run = installed(next(tmp_path.glob("*.whl")), tmp_path, env=NO_COMPILER)
    record = json.loads(solved(run, "--backend", "cpu").stdout)
    assert (record["backend"], record["status"]) == ("cpu", "target")
    code = """if True:
        import gpugrasp as g
        from gpugrasp.problems import registry
        for problem in [*registry.samples(), *(g.generate(name) for name in registry.names())]:
            assert g.solve(problem, rounds=4, backend="cpu").compile_seconds == 0
        g.solve(g.generate("qubo"), rounds=1, local_search="vnd")
    """
    done = run("-c", code)
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) == 1  # only VND is not prebuilt, and runs as array code
    assert "no C++ compiler was found" in done.stderr
    code = """if True:
        import site, sys
        site.PREFIXES[:] = sys.argv[1:]  # where NVRTC is looked for, which -S has left unset
        from gpugrasp.problems import registry
        from gpugrasp.backends import nvrtc
        from gpugrasp.backends.native.sources import source_directory
        (report,) = nvrtc.compile_kernels([registry.kernels()["Tabu<Qap32>"]], "sm_80")
        print(source_directory(), report.name)
    """
    assert run("-c", code, sys.prefix).stdout.split() == [
        str(tmp_path / "site/gpugrasp/kernels"),
        "Tabu<Qap32>",
    ]


def test_with_no_compiler_a_git_url_installs_and_solves_on_numpy(tmp_path):
    run = installed(git_url(), tmp_path, env=NO_COMPILER)
    done = solved(run)
    record = json.loads(done.stdout)
    assert (record["backend"], record["status"]) == ("numpy", "target")
    assert done.stderr.count("no C++ compiler") == 1
    assert solved(run, "--backend", "cpu").returncode == 3


@pytest.mark.timeout(1000)
def test_a_git_url_builds_the_kernels(tmp_path):
    run = installed(git_url(), tmp_path)
    record = json.loads(solved(run, "--backend", "cpu").stdout)
    assert (record["backend"], record["status"]) == ("cpu", "target")
    done = run(ROOT / "examples" / "flow_shop.py")
    assert (done.returncode, done.stderr) == (0, "")
