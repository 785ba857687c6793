"""The public instances and their best-known values, from the index.tsv of each family."""

import csv
import functools
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import gpugrasp

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("GPUGRASP_DATA", ROOT.parent / "shared" / "data"))
FAMILIES = (
    "maxcut",
    "qubo",
    "qap",
    "pmedian",
    "facility",
    "setcover",
    "maxsat",
    "diversity",
    "gap",
    "gqap",
    "tsp",
    "steiner",
    "pcst",
    "three-index",
    "integer-program",
)
MISSING = f"no instances in {DATA}; docs/benchmarks.md says where to get them"
_TOLERANCE = 1e-6  # published values are rounded


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    problem: str
    path: Path
    best: float | None
    maximize: bool
    options: dict = field(hash=False)
    rounding: float = 0  # by which `best` may be off

    def read(self):
        return gpugrasp.read(self.path, self.problem, **self.options)

    def gap(self, objective):
        """In percent of the best-known value, and below 0 for a better one."""
        if objective is None:
            return float("inf")
        behind = (self.best - objective) * (1 if self.maximize else -1)
        return 0.0 if abs(behind) <= self.slack else 100 * behind / (abs(self.best) or 1)

    @property
    def slack(self):
        return max(self.rounding, _TOLERANCE * abs(self.best))

    @property
    def target(self):
        return self.best - self.slack if self.maximize else self.best + self.slack


def _instance(family, row):
    file, _, number = row["file"].partition("#")
    sizes = dict(part.split("=") for part in row["size"].split() if "=" in part)
    name, problem, options, maximize = file, family, {}, row["sense"] == "max"
    if number := number or sizes.get("problem"):
        name, options["instance"] = f"{file}#{number}", int(number)
    if family in ("qubo", "gap"):
        options["maximize"] = maximize
        name += "+" * (family == "gap" and maximize)
    elif family == "diversity":
        problem = "maxsum-diversity" if "maxsum" in row["format"] else "maxmin-diversity"
        options["size"] = int(sizes["m"])
    elif row["format"].startswith("tsplib") and family != "tsp":
        floor = row["format"].endswith("floor")
        options = {"size": int(sizes["p"]), "distance_rounding": "floor" if floor else "none"}
        name += f"@{sizes['p']}" + "r" * (not floor)
    best = float(row["best_known"]) if row["best_known"] else None
    digits = len(row["best_known"].partition(".")[2])
    rounding = 0.5 * 10.0**-digits if digits else 0
    return Instance(
        f"{family}/{name}", family, problem, DATA / family / file, best, maximize, options, rounding
    )


def seconds_for(name):
    """The time limit of a goal."""
    return _goal_column("seconds")[name]


def _varied(row):
    """Instances of other kinds than a family's classic benchmarks."""
    family, _, file = row["file"].partition("/")
    plain = _instance(family, row | {"file": file})
    name = f"varied/{row['file'].removesuffix('.xz')}"
    return replace(plain, name=name, path=DATA / "varied" / row["file"])


@functools.cache
def everything():
    """By name: FILE#K is the K-th instance, FILE@P has P medians, and + is a maximised GAP."""
    found = {}
    for family in FAMILIES:
        if (index := DATA / family / "index.tsv").exists():
            with index.open(encoding="utf-8") as file:
                made = [_instance(family, row) for row in csv.DictReader(file, delimiter="\t")]
            found |= {instance.name: instance for instance in made}
    if (index := DATA / "varied" / "index.tsv").exists():
        with index.open(encoding="utf-8") as file:
            made = [_varied(row) for row in csv.DictReader(file, delimiter="\t")]
        found |= {instance.name: instance for instance in made}
    return found


def goals():
    """The gap, in percent, that default settings are to reach on two cores."""
    return _goal_column("goal_percent")


@functools.cache
def _goal_column(column):
    with (ROOT / "bench" / "goals.tsv").open(encoding="utf-8") as file:
        return {row["instance"]: float(row[column]) for row in csv.DictReader(file, delimiter="\t")}
