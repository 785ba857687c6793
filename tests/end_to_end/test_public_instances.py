"""The public instances: all of them read, and published solutions score their listed values."""

import csv
import gzip
import lzma

import highspy
import numpy as np
import pytest
import scipy.sparse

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


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_highs_accepts_each_solution_at_the_same_objective(suffix, data, tmp_path):
    """HiGHS reads the file itself, and then solves it with every variable fixed."""
    accepted = 0
    for packed in sorted((data / "integer-program").glob(f"*{suffix}.*")):
        result = g.solve(g.read(packed), time_limit=0.5, seed=1)
        if not result.feasible:
            continue
        unpack = gzip.decompress if packed.suffix == ".gz" else lzma.decompress
        (path := tmp_path / packed.stem).write_bytes(unpack(packed.read_bytes()))
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        model = highs.getModel()
        lp, hessian = model.lp_, model.hessian_
        x = np.array([result.by_label[name] for name in lp.col_names_], float)
        assert np.all((lp.col_lower_ <= x) & (x <= lp.col_upper_)), packed
        lp.col_lower_ = lp.col_upper_ = x
        highs.passModel(lp)  # it solves no integer program that has a quadratic part
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, packed
        objective = highs.getObjectiveValue()
        if hessian.dim_:
            parts = hessian.value_, hessian.index_, hessian.start_
            triangle = scipy.sparse.csc_array(parts, (len(x), len(x)))
            objective += x @ triangle @ x - triangle.diagonal() @ x**2 / 2
        assert objective == pytest.approx(result.objective, rel=1e-9), packed
        accepted += 1
    assert accepted >= 10
