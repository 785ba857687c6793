"""A new process that solves a small tour imports little, so that its first answer comes quickly."""

import os
import re
import subprocess
from unittest import mock

import pytest
import typer

from gpugrasp.backends.driver import gpu_count
from gpugrasp.cli.commands import app
from gpugrasp.cli.shortcut import solve_arguments
from tests.support.helpers import COMMAND, python

TOUR = "TYPE: TSP\nDIMENSION: 30\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n" + "".join(
    f"{city} {city * 37 % 101} {city * city % 89}\n" for city in range(1, 31)
)
COMMAND_LINE = "from gpugrasp.cli import run; assert not run(['solve', path, *'{}'.split()])"
RUNS = {
    "points": "g.solve(g.TSP.from_points([[k, k * k % 89] for k in range(30)]), rounds=1)",
    "file": "g.solve(g.read(path), rounds=1)",
    "format": "g.solve(g.read(path, 'tsp', format='tsplib'), rounds=1)",
    "command": COMMAND_LINE.format("--rounds 1"),
    "json": COMMAND_LINE.format("--rounds 1 --json"),
}
SLOW = re.compile(
    r"scipy|zipfile|concurrent\.futures|importlib\.metadata|array_api_compat\.numpy|rich|pydantic"
    r"|cupy|gpugrasp\.backends\.(cuda\w*|cupy|nvrtc)|gpugrasp\.compiler\.statements"
    r"|gpugrasp\.problems\.(?!tsp\.)\w+\.\w+"
)


@pytest.fixture
def tour(tmp_path):
    (path := tmp_path / "cities.tsp").write_text(TOUR)
    return str(path)


def slow_imports(code, path):
    """Leaves out whatever the interpreter imports before the code starts."""
    script = (
        f"import sys; before = set(sys.modules); import gpugrasp as g; path = {path!r}; {code}; "
        "print(*sys.modules.keys() - before)"
    )
    return sorted(filter(SLOW.fullmatch, python("-c", script).splitlines()[-1].split()))


@pytest.mark.skipif(gpu_count() > 0, reason="`auto` would open the GPU")
@pytest.mark.parametrize("way", RUNS)
def test_a_small_tour_imports_nothing_slow(way, tour):
    # The first run on a machine translates and compiles its kernels, so it may import more.
    slow_imports(RUNS[way], tour)
    assert slow_imports(RUNS[way], tour) == []


def test_a_slow_import_would_be_seen(tour):
    assert "gpugrasp.problems.qap.problem" in slow_imports("g.QAP", tour)


def parsed_by_typer(line):
    with mock.patch("gpugrasp.cli.solve.solve_files", return_value=0) as solve_files:
        typer.main.get_command(app).main(line, standalone_mode=False)
    flags = solve_files.call_args.args[0]
    del flags["reading"]
    return flags | {"files": list(flags["files"])}


def test_the_shortcut_parses_every_option_as_typer_does():
    _, *options = typer.main.get_command(app).commands["solve"].params
    for option in options:
        for flag in option.opts:
            line = ["solve", "a", flag, *([] if option.is_flag else ["-7"]), "-"]
            found, wanted = solve_arguments(line), parsed_by_typer(line)
            assert found == wanted
            assert type(found[option.name]) is type(wanted[option.name])


@pytest.mark.parametrize(
    "line",
    [
        *("", "solve", "check a b", "--version", "solve a --help", "solve a --nothing"),
        *("solve a --rounds", "solve a --rounds 1.5", "solve a --rounds=1", "solve -- a"),
        *("solve a --undirected", "solve a --files b"),
    ],
)
def test_the_shortcut_leaves_other_lines_to_typer(line):
    assert solve_arguments(line.split()) is None


def test_a_closed_pipe_ends_the_command_silently(tour):
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "solve", tour, "--rounds", "1"]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
