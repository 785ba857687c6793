"""Each release keeps its names, parameters, defaults and flags, and its stored files open."""

import json
from pathlib import Path

import pytest

import gpugrasp as g
from tests.support import release
from tests.support.surface import surface

FIXTURES = Path(__file__).parent / "fixtures"
STORED = FIXTURES / "bbae3c3"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """How a call that the old parameters took could fail or change under the new."""
    current = {name: (at, kind, default) for at, (name, kind, default) in enumerate(new)}
    for at, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            continue  # what these passed on is pinned where it arrived
        if name not in current:
            yield f"{name} is gone"
        elif kind in POSITIONAL and current[name][:2] != (at, kind):
            yield f"{name} has moved"
        elif default not in (None, current[name][2]):
            yield f"{name} has another default"
    if not any(kind.startswith("VAR") for _, kind, _ in old):
        for name in current.keys() - {name for name, _, _ in old}:
            if current[name][2] is None and not current[name][1].startswith("VAR"):
                yield f"{name} is new and has no default"


@pytest.mark.parametrize("folder", ["v1", "bbae3c3"])
def test_the_released_interface_stands(folder):
    released = json.loads((FIXTURES / folder / "interface.json").read_text())
    now = surface()
    assert sorted(released.keys() - now.keys()) == []
    found = [f"{name}: {why}" for name, old in released.items() for why in breaks(old, now[name])]
    assert found == []


@pytest.mark.parametrize(
    "new",
    [
        [],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_each_kind_of_break_is_seen(new):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new))


@pytest.mark.parametrize("name", [*release.KINDS, *release.OBJECTS])
def test_stored_results_and_checkpoints_open(name, tmp_path):
    problem = release.problem_of(name, STORED)
    text = (STORED / f"{name}.json").read_text()
    stored = g.Result.from_json(text)
    fields = {key: value for key, value in json.loads(text).items() if "_pairs" not in key}
    assert fields == {key: stored.to_dict()[key] for key in fields}
    assert problem.evaluate(stored.solution) == pytest.approx(stored.objective)

    checkpoint = tmp_path / "run.npz"
    checkpoint.write_bytes((STORED / f"{name}.npz").read_bytes())
    resumed = g.solve(problem, resume=checkpoint, rounds=2)
    assert resumed.objective == pytest.approx(stored.objective)


@pytest.mark.parametrize("stored", ["batch.json", "batch.jsonl", "batch.csv"])
def test_stored_batches_open(cli, stored):
    assert cli("check", STORED / "tsp.txt", STORED / stored).code == 0


def test_stored_solution_files_and_configs_open(cli):
    assert cli("check", STORED / "integer-program.txt", STORED / "integer-program.sol").code == 0
    assert g.solve(g.generate("maxcut", 400), config=STORED / "config.toml", rounds=1).feasible
