"""A random instance, written in each layout with shuffled and extra columns, is never misread."""

import io

import numpy as np
import pandas as pd
import pytest

import gpugrasp as g

WORDS = ["Ayr", "Bude", "Crewe", "Deal", "Ely", "Fleet", "Goole", "Hove", "Ince"]
RUNS = 120


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def some_names(random, count, repeats):
    return random.choice(WORDS, count, replace=repeats).tolist()


def points(random):
    n = random.integers(3, 9)
    axes, metric = pick(
        random,
        (["x", "y"], "euclidean"),
        (["Latitude", "Longitude"], "great-circle"),
        (["site_lat", "site_lng"], "great-circle"),
    )
    places, demand = random.uniform(-80, 80, (n, 2)).round(3), random.integers(1, 99, n)
    columns = {pick(random, "name", "City", "shop"): some_names(random, n, True)}
    columns |= {**dict(zip(axes, places.T, strict=True)), pick(random, "demand", "Pop"): demand}
    return columns, g.PMedian.from_points(places, 2, metric=metric, demand=demand), None


def measurements(random):
    n = random.integers(5, 9)
    values = random.uniform(0, 9, (n, 3)).round(2)
    columns = dict(zip(["length", "width", "depth"], values.T, strict=True))
    columns[pick(random, "species", "class")] = random.choice(["a", "b"], n)
    return columns, g.PMedian.from_points(values, 2), None


def edges(random):
    names = some_names(random, 5, False)
    ends = np.array([(k, (k + step) % 5) for k in range(5) for step in (1, 2)])
    weights = random.integers(-9, 30, len(ends))
    source, target = pick(random, ("source", "target"), ("From", "To"), ("u", "v"))
    columns = {source: np.take(names, ends[:, 0]), target: np.take(names, ends[:, 1])}
    columns[pick(random, "weight", "cost", "length_km")] = weights
    return columns, g.MaxCut.from_edges(ends, weights, labels=names), names


def pairs(random):
    costs, demand = random.integers(1, 99, (4, 3)), random.integers(1, 9, 4)
    customers, sites = some_names(random, 4, False), some_names(random, 3, False)
    i, j = random.permutation(np.argwhere(costs)).T
    served, serving = pick(
        random, ("customer", "site"), ("origin", "destination"), ("client_id", "depot")
    )
    columns = {served: np.take(customers, i), serving: np.take(sites, j), "demand": demand[i]}
    columns[pick(random, "cost", "distance", "minutes")] = costs[i, j]
    return columns, g.PMedian(costs, 2, demand=demand, labels=sites), sites


def sets(random):
    marks = (random.random((5, 4)) < 0.4) | np.eye(5, 4, dtype=bool) | np.eye(5, 4, -1, dtype=bool)
    names, costs = some_names(random, 4, False), random.integers(1, 9, 4)
    i, j = random.permutation(np.argwhere(marks)).T
    columns = {"element": i, "set": np.take(names, j), "cost": costs[j]}
    return columns, g.SetCover(marks, costs, labels=names), names


def matrix(random):
    n = random.integers(3, 8)
    costs, demand = random.integers(1, 99, (n, 4)), random.integers(1, 9, n)
    sites = pick(random, ["Dock", "Mill", "Port", "Yard"], ["North", "South", "East", "West"])
    columns = {"customer": some_names(random, n, True), "demand": demand}
    columns |= dict(zip(sites, costs.T, strict=True))
    return columns, g.PMedian(costs, 2, demand=demand, labels=sites), sites


def with_extras(random, columns):
    n = len(next(iter(columns.values())))
    extras = {
        "id": 100 + random.permutation(n),
        "year": random.integers(1990, 2020, n),
        "note": random.choice(["old", "new", "see, also"], n),
    }
    columns = columns | {name: values for name, values in extras.items() if random.random() < 0.3}
    return pd.DataFrame({name: columns[name] for name in random.permutation(list(columns))})


def scores(problem, names, random):
    """Evaluates some solutions, which are given by name where a table may reorder the items."""
    n = problem.n
    for _ in range(8):
        chosen = random.permutation(n)[:2]
        if problem.kind == "maxcut":
            solution = {name: int(at in chosen) for at, name in enumerate(names)}
        else:
            solution = {names[at] for at in chosen} if names else chosen
        yield problem.evaluate(solution), len(problem.violations(solution))


@pytest.mark.parametrize("layout", [points, measurements, edges, pairs, sets, matrix])
def test_a_table_reads_back_as_itself_or_is_refused(layout):
    refused = 0
    for seed in range(RUNS):
        random = np.random.default_rng(seed)
        columns, wanted, names = layout(random)
        frame = with_extras(random, columns)
        text = frame.to_csv(index=False, sep=pick(random, ",", ";", "\t"))
        source = pick(random, frame, io.StringIO(text), io.StringIO("Our data, 2020\n" + text))
        try:
            found = g.read(source, wanted.kind, size=2 if wanted.kind == "pmedian" else None)
        except g.InputError:
            refused += 1
            continue
        assert found.n == wanted.n, text
        ours, theirs = (list(scores(p, names, np.random.default_rng(0))) for p in (found, wanted))
        assert np.allclose(ours, theirs), text
    # A number beside a matrix could be one more column of it, so those are often refused.
    assert refused <= (0.6 if layout is matrix else 0.05) * RUNS
