import errno
import json
import random
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpugrasp as g
from tests.support.helpers import essence
from tests.support.truth import GENERAL_KINDS, KINDS, wide_cover

FIXTURES = Path(__file__).parents[1] / "fixtures" / "v1"


@pytest.mark.parametrize("kind", [*KINDS, "sparse"])
def test_a_resumed_run_equals_an_unbroken_one(kind, tmp_path):
    problem = g.generate("maxcut", 400) if kind == "sparse" else g.generate(kind, 40)
    unbroken = g.solve(problem, rounds=5, seed=7)
    for stop in (1, 3, 5):
        first = g.solve(problem, rounds=stop, seed=7, checkpoint=tmp_path / "state")
        resumed = g.solve(problem, rounds=5, resume=tmp_path / "state")
        if (first.objective - unbroken.objective) * (-1) ** (problem.sense == "maximize") < 0:
            assert resumed.objective == first.objective
            resumed = replace(resumed, history=resumed.history[:-1])
            assert essence(resumed)["history"] == essence(unbroken)["history"]
        else:
            assert essence(resumed) == essence(unbroken)


@pytest.mark.parametrize("rules", [{"rounds": 4}, {"stall": 1}, {"time_limit": 1e-6}], ids=str)
def test_a_resumed_run_never_loses_the_best_solution_stored(rules, tmp_path):
    path, from_the_last_steps = tmp_path / "state", 0
    for seed in range(1, 9):
        problem = g.generate("gap", 60, seed=seed)
        first = g.solve(problem, rounds=3, seed=1, checkpoint=path)
        from_the_last_steps += first.history[-1].phase == "post_optimization"
        assert g.solve(problem, resume=path, rounds=9, target=first.objective).rounds == 3
        for _ in range(2):  # The second run resumes from what the first has written.
            resumed = g.solve(problem, resume=path, checkpoint=path, **rules)
            assert resumed.objective <= first.objective
    assert from_the_last_steps


def test_a_core_that_was_priced_again_resumes(tmp_path):
    problem, path = wide_cover(), tmp_path / "state"
    options = {"seed": 1, "local_search": g.Weighting(iterations=200)}
    g.solve(problem, rounds=4, checkpoint=path, **options)
    unbroken = g.solve(problem, rounds=6, **options)
    assert essence(g.solve(problem, rounds=6, resume=path)) == essence(unbroken)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("cuda", marks=pytest.mark.gpu)])
def test_a_run_resumes_on_another_back_end(backend, tmp_path):
    problem, options = g.generate("qap", 14), {"seed": 7, "batch_size": 4, "backend": "cpu"}
    g.solve(problem, rounds=2, checkpoint=tmp_path / "state", **options)
    resumed = g.solve(problem, rounds=3, resume=tmp_path / "state", backend=backend)
    assert essence(resumed) == essence(g.solve(problem, rounds=3, **options))


def test_a_round_that_was_cut_short_is_done_again(tmp_path):
    problem = g.generate("maxcut", 2000)
    first = g.solve(problem, time_limit=0.03, seed=1, rounds=4, checkpoint=tmp_path / "state")
    assert first.status == "time_limit"
    assert essence(g.solve(problem, rounds=4, resume=tmp_path / "state")) == essence(
        g.solve(problem, rounds=4, seed=1)
    )


def test_sigkill_at_any_moment_leaves_a_checkpoint_that_loads(tmp_path):
    """The child does little but write, so most kills land inside a write."""
    code = """if True:
        import sys, gpugrasp as g
        from gpugrasp.runs.checkpoint import CheckpointWriter
        CheckpointWriter._due = property(lambda self: 0, lambda self, value: None)
        g.solve(g.generate("qubo", 8), rounds=10**9, local_search="best", checkpoint=sys.argv[1])
    """
    moments = random.Random(0)
    for attempt in range(6):
        path = tmp_path / str(attempt)
        with subprocess.Popen([sys.executable, "-c", code, path]) as process:
            while not path.exists() and process.poll() is None:
                time.sleep(0.01)
            time.sleep(moments.uniform(0, 0.1))
            process.kill()
        assert g.solve(g.generate("qubo", 8), resume=path, time_limit=0.01).feasible


def test_unfit_checkpoints_are_refused_by_name(tmp_path):
    problem, path = g.generate("qap", 9), tmp_path / "state.npz"
    g.solve(problem, rounds=2, seed=1, checkpoint=path)
    whole, arrays = path.read_bytes(), dict(np.load(path, allow_pickle=False))
    with pytest.raises(
        g.InputError, match=r"state\.npz: it was made for another instance \(qap-9-0\)"
    ):
        g.solve(g.generate("qap", 9, seed=1), resume=path)
    with pytest.raises(g.InputError, match="has seed 1, not 2"):
        g.solve(problem, resume=path, seed=2)
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(g.InputError, match=r"state\.npz: it is truncated"):
            g.solve(problem, resume=path)
    header = json.loads(arrays["header"].tobytes()) | {"format_version": 99}
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(g.InputError, match="version 99, which is newer"):
        g.solve(problem, resume=path)


def test_a_full_disk_spares_the_earlier_checkpoint_and_the_result(tmp_path, caplog):
    problem, path = g.generate("qap", 9), tmp_path / "state"
    g.solve(problem, rounds=1, checkpoint=path)
    before = path.read_bytes()
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        assert g.solve(problem, rounds=3, resume=path, checkpoint=path).rounds == 3
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
    assert "No space left" in caplog.text


@pytest.mark.parametrize("kind", GENERAL_KINDS)
def test_files_of_format_version_1_still_open(kind):
    problem = g.read(FIXTURES / f"{kind}.txt", kind)
    stored = json.loads((FIXTURES / f"{kind}.json").read_text())
    (result,) = g.read_results(FIXTURES / f"{kind}.json")
    assert result.to_dict().items() >= stored.items()
    assert problem.evaluate(result.solution) == pytest.approx(stored["objective"])
    resumed = g.solve(problem, resume=FIXTURES / f"{kind}.npz", rounds=2)
    assert (resumed.rounds, resumed.seed, resumed.objective) == (2, 1, stored["objective"])
    assert g.solve(problem, resume=FIXTURES / f"{kind}.npz", rounds=3).rounds == 3


def test_a_batch_and_a_config_of_format_version_1_still_open():
    as_csv, as_lines = (g.read_results(FIXTURES / f"batch.{suffix}") for suffix in ("csv", "jsonl"))
    assert [r.solution.tolist() for r in as_csv] == [r.solution.tolist() for r in as_lines]
    result = g.solve(g.generate("qubo", 9), config=FIXTURES / "config.toml", rounds=2)
    assert result.reactive["values"] == [0.1, 0.5]
