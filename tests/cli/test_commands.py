import csv
import json
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import pytest

import gpugrasp as g
from gpugrasp.backends.driver import gpu_count
from tests.support.files import SAMPLES
from tests.support.helpers import COMMAND, essence, python
from tests.support.truth import KINDS


@pytest.fixture
def graph(cli):
    assert cli("generate maxcut -n 60 -o g.txt").code == 0
    return "g.txt --problem maxcut"


@pytest.mark.parametrize("kind", KINDS)
def test_generate_solve_and_check(kind, cli):
    assert cli(f"generate {kind} -n 20 --seed 3 -o instance").code == 0
    done = cli(f"solve instance --problem {kind} --rounds 2 --seed 1 --json --output result.json")
    (record,) = done.records
    assert (done.code, done.err) == (0, "")
    assert record == json.loads(Path("result.json").read_text())
    assert record["objective"] == g.solve(g.generate(kind, 20, seed=3), rounds=2, seed=1).objective
    assert "as claimed" in cli("check instance result.json").out
    Path("result.json").write_text(json.dumps(record | {"objective": record["objective"] + 1}))
    assert cli("check instance result.json").code == 1


@pytest.mark.parametrize("suffix", ["json", "jsonl", "csv"])
def test_each_output_format_serves_as_a_warm_start(suffix, cli, graph):
    (first,) = cli(f"solve {graph} --json --rounds 3 -o out.{suffix}").records
    (second,) = cli(f"solve {graph} --json --time-limit 1e-6 --initial out.{suffix}").records
    assert second["objective"] == first["objective"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--timelimit 1", "--time-limit"),
        ("--time-limit soon", "--time-limit"),
        ("--rounds 0", "rounds must be"),
        ("--local-search taboo", "did you mean 'tabu'"),
        ("--local-search weighting", "no constraints"),
        ("--config missing.toml", "missing.toml"),
        ("--size 3", "no meaning for maxcut"),
        ("--minimize", "always maximized"),
        ("--instance 2", "no instance 2"),
        ("--output nowhere/out.json", "cannot write nowhere/out.json"),
        ("--output out.txt", "must end in"),
        ("--checkpoint nowhere/state", "cannot write"),
        ("--checkpoint g.txt", "both an input and an output"),
    ],
)
def test_a_bad_option_gives_one_line_and_code_2_before_solving(flags, message, cli, graph):
    done = cli(f"solve {graph} --stall 1000000000 {flags}")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_a_malformed_file_gives_its_line(cli):
    Path("bad").write_text("3 2\n1 2 1\n2 9 1\n")
    done = cli("solve bad --problem maxcut")
    assert (done.code, done.err) == (2, "error: bad, line 3: index 9 is out of the range 1 to 3\n")


@pytest.mark.skipif(gpu_count() > 0, reason="there is a GPU")
@pytest.mark.parametrize("backend", ["cuda", "cupy"])
def test_a_missing_back_end_gives_code_3_and_the_install_command(backend, cli, graph):
    done = cli(f"solve {graph} --backend {backend}")
    assert done.code == 3
    assert "pip install 'gpugrasp[cuda13]'" in done.err


def test_no_feasible_solution_gives_code_1(cli):
    Path("f.wcnf").write_text("h 1 2 0\nh -1 2 0\nh 1 -2 0\nh -1 -2 0\n")
    done = cli("solve f.wcnf --rounds 2")
    assert done.code == 1
    assert "hard clause" in done.out
    assert cli("solve f.wcnf --rounds 2 --maxsat-output").out == "s UNKNOWN\n"


def test_the_maxsat_evaluations_lines(cli):
    Path("f.wcnf").write_text("h 1 0\n4 -1 0\n5 2 0\n3 -3 0\n")
    done = cli("solve f.wcnf --rounds 2 --maxsat-output")
    assert done.out == "o 4\ns SATISFIABLE\nv 110\n"
    Path("answer").write_text(done.out)
    assert "objective 4, as claimed" in cli("check f.wcnf answer").out


def test_a_toml_file_equals_the_same_objects(cli, graph):
    Path("c.toml").write_text(
        'pool_size = 4\nrelinking = "both"\n[local_search]\nname = "tabu"\ntenure = 3\n'
        '[construction]\nname = "reactive"\nscheme = {name = "biased", bias = "log"}\n'
    )
    scheme = g.Reactive(scheme=g.Biased(bias="log"))
    config = g.Config(
        pool_size=4, relinking=g.Both(), local_search=g.Tabu(tenure=3), construction=scheme
    )
    (record,) = cli(f"solve {graph} --config c.toml --rounds 3 --seed 1 --json").records
    wanted = g.solve(g.read("g.txt", "maxcut"), config=config, rounds=3, seed=1)
    assert essence(g.Result.from_dict(record)) == essence(wanted)
    Path("c.toml").write_text('[local_search]\nname = "tabu"\ntenur = 3\n')
    assert (
        "c.toml: unknown tabu parameter 'tenur'; did you mean 'tenure'?"
        in cli(f"solve {graph} --config c.toml").err
    )


def test_standard_input():
    out = python(
        "-m", "gpugrasp", "solve", "-", "--problem", "maxcut", "--json", input=SAMPLES["rudy"].text
    )
    assert json.loads(out)["objective"] == 8.5


def test_names_stay_text_in_the_terminal_and_in_csv(cli):
    Path("=cmd().csv").write_text("source,target\n[red]a[/],\x1b[2Jb\n")
    done = cli("solve =cmd().csv --problem maxcut -o out.csv")
    assert "[red]a[/]" in done.out
    assert "\x1b" not in done.out
    with Path("out.csv").open() as file:
        assert next(csv.DictReader(file))["instance"] == "'=cmd().csv"
    assert g.read_results("out.csv")[0].instance == "=cmd().csv"


def test_ctrl_c_writes_the_best_result_and_gives_code_130(cli, graph):
    line = f"solve {graph} --time-limit 500 --checkpoint state -o out.json"
    with subprocess.Popen([*COMMAND, *line.split()], stdout=subprocess.DEVNULL) as process:
        while not Path("state").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert g.read_results("out.json")[0].status == "interrupted"
    assert cli(f"solve {graph} --resume state --time-limit 0.01").code == 0


def test_progress_shows_on_a_terminal_and_leaves_standard_output_clean(cli, graph):
    screen, terminal = pty.openpty()
    line = f"solve {graph} --time-limit 0.6 --json"
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    done = subprocess.run([*COMMAND, *line.split()], check=True, **options)
    assert json.loads(done.stdout)["status"] == "time_limit"
    assert b"best" in os.read(screen, 1 << 16)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_does_not_cost_the_result(cli, graph):
    Path("out.jsonl").symlink_to("/dev/full")
    done = cli(f"solve {graph} --rounds 2 -o out.jsonl --checkpoint /dev/full")
    assert done.code == 2
    assert "No space left" in done.err
    assert done.records[0]["feasible"]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from gpugrasp.cli import run; run(['--help'])", "numpy scipy"),
        (
            "import gpugrasp as g; g.solve(g.generate('qap', 9), backend='cpu')",
            "torch cupy dask matplotlib dimod pandas networkx typer",
        ),
    ],
)
def test_nothing_needless_is_imported(code, absent):
    loaded = python("-c", f"{code}; import sys; print(*sys.modules)").split()
    assert set(absent.split()).isdisjoint(loaded)


def test_doctor_reports_agreement(cli):
    done = cli("doctor --backend cpu")
    assert done.code == 0
    assert "kernels agree with numpy" in done.out
