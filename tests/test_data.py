"""The public instances: all of them read, and published solutions score their listed values."""

import csv

import pytest

import gpugrasp as g
from bench.instances import FAMILIES, everything


@pytest.mark.parametrize("family", FAMILIES)
def test_every_file_reads(family, data):
    files = {
        instance.path: instance for instance in everything().values() if instance.family == family
    }
    assert files
    for instance in files.values():
        assert instance.read().kind == instance.problem


def test_published_cuts_score_the_best_known_values(data, cli):
    paths = sorted((data / "maxcut" / "solutions").iterdir())
    assert paths
    for path in paths:
        instance = everything()[f"maxcut/{path.stem}"]
        (verdict,) = cli("check --json --problem maxcut", instance.path, path).records
        assert verdict["objective"] == instance.best


@pytest.mark.parametrize("name", [f"bqp250-{k}" for k in range(1, 11)])
def test_published_qubo_vectors_score_the_best_known_values(name, data, cli):
    file, _, number = name.partition("-")
    instance = everything()[f"qubo/{file}.txt#{number}"]
    path = data / "qubo" / "solutions" / f"{name}.cut.txt"
    (verdict,) = cli(
        f"check --json --problem qubo --instance {number}", instance.path, path
    ).records
    assert verdict["objective"] == instance.best


@pytest.mark.parametrize("family", ["qap", "facility", "gap", "gqap"])
def test_published_solutions_score_their_listed_values(family, data, cli):
    with (data / family / "solutions.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        done = cli(
            f"check --json --problem {family}",
            data / family / row["instance"],
            data / family / row["file"],
        )
        (verdict,) = done.records
        assert verdict["inverted"] == ("inver" in row["note"]), row
        assert verdict["objective"] == pytest.approx(
            float(row["stated" if verdict["inverted"] else "evaluated"]), abs=1e-3
        ), row


@pytest.mark.parametrize(
    "name",
    [
        "maxcut/G1",
        "qubo/bqp500-1.sparse",
        "qap/bur26a.dat",
        "pmedian/pmed30.txt",
        "facility/capa.txt",
        "setcover/scp41.txt",
        "maxsat/404.wcsp.log.wcnf",
        "diversity/Ran_250_1.txt",
        "gap/gap12.txt#1+",
        "gqap/30-08-55.txt",
    ],
)
def test_defaults_reach_the_best_known_value(name, data):
    instance = everything()[name]
    result = g.solve(instance.read(), target=instance.target, rounds=15, seed=1)
    assert instance.gap(result.objective) == 0
