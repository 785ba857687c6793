"""Users' own problems: against the same function in a plain Numba annealer, and a library."""

import random
from time import perf_counter

import numpy as np

import gpugrasp
from bench.harness import note, table, worker_pool
from bench.instances import DATA
from examples import crossings, flow_shop, frequency_assignment, vehicle_routing
from gpugrasp.backends.arrays import core_count

SECONDS = 5


@gpugrasp.compiled
def length(tour, distance):
    total = 0
    for k in range(len(tour)):
        total += distance[tour[k - 1], tour[k]]
    return total


@gpugrasp.compiled
def traffic(place, flow, distance):
    total = 0
    for i in range(len(place)):
        for j in range(len(place)):
            total += flow[i, j] * distance[place[i], place[j]]
    return total


def _tour(name):
    options = {"size": 2, "distance_rounding": "nearest"}
    distance = gpugrasp.read(DATA / "tsp" / f"{name}.tsp", "maxsum-diversity", **options)._distances
    space = gpugrasp.Ordering(len(distance), cyclic=True)
    return gpugrasp.CustomProblem(space, length, data={"distance": distance})


def _layout(name):
    given = gpugrasp.read(DATA / "qap" / f"{name}.dat")
    data = {"flow": given._flow, "distance": given._distance}
    return gpugrasp.CustomProblem(gpugrasp.Permutation(given.n), traffic, data=data)


def _channels():
    data = frequency_assignment.problem()._definition.data
    space = gpugrasp.Assignment(100, 12)
    return gpugrasp.CustomProblem(space, frequency_assignment.interference, data=data)


def _jitted(problem):
    """The objective under Numba, its data, and a random solution."""
    import numba

    program, space = problem._definition.program, problem._space
    function = program.functions["objective"]
    data = tuple(program.data[name] for name in function.parameters[1:])
    marked = next(f for f in OBJECTIVES if f.__name__ == function.name)
    objective = numba.njit(marked.function)
    agents = getattr(space, "agents", 0)
    x = np.random.randint(0, agents, space.n) if agents else np.random.permutation(space.n)  # noqa: NPY002
    objective(x, *data)
    return objective, data, x, agents


def plain_annealer(problem, seed):
    import numba

    objective, data, x, agents = _jitted(problem)
    kinds = 3 if getattr(problem._space, "cyclic", False) else 2

    @numba.njit
    def run(x, data, trials, temperature, best):
        cost, y, rise = objective(x, *data), x.copy(), 0.0
        for _ in range(trials):
            i, j, kind = random.randrange(len(x)), random.randrange(len(x)), random.randrange(kinds)
            y[:] = x
            if agents:
                y[i] = random.randrange(agents)
            elif kind == 0:
                y[i], y[j] = x[j], x[i]
            elif kind == 1:
                for k in range(i, j, 1 if i < j else -1):
                    y[k] = x[k + (1 if i < j else -1)]
                y[j] = x[i]
            else:
                for k in range(min(i, j), max(i, j) + 1):
                    y[k] = x[i + j - k]
            change = objective(y, *data) - cost
            rise += abs(change) / trials
            if change <= -temperature * np.log(random.random()):
                x[:] = y
                cost += change
                best = min(best, cost)
        return best, rise

    best, rise = run(x, data, 1000, 1e18, objective(x, *data))
    began = perf_counter()
    while (share := (perf_counter() - began) / SECONDS) < 1:
        best, _ = run(x, data, 1000, 0.2 * rise * 0.01**share, best)
    return best


def simanneal(problem, seed):
    from simanneal import Annealer

    objective, data, x, agents = _jitted(problem)

    class Search(Annealer):
        copy_strategy, updates, Tmax, Tmin, steps = "method", 0, 5.0, 0.1, 20_000

        def move(self):
            i, j = random.randrange(len(x)), random.randrange(len(x))
            if agents:
                self.state[i] = random.randrange(agents)
            else:
                self.state[i], self.state[j] = self.state[j], self.state[i]

        def energy(self):
            return objective(self.state, *data)

    search, began = Search(x), perf_counter()
    search.anneal()  # to learn how many steps fit
    search.steps = int(search.steps * SECONDS / (perf_counter() - began))
    return search.anneal()[1]


def pymoo(problem, seed):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem
    from pymoo.termination.max_time import TimeBasedTermination

    objective, data, x, _ = _jitted(problem)
    task = FunctionalProblem(
        len(x), lambda x: objective(x.astype(np.int64), *data), xl=0, xu=len(x)
    )
    steps = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    search = GA(pop_size=50, sampling=PermutationRandomSampling(), **steps)
    return int(minimize(task, search, TimeBasedTermination(SECONDS), seed=seed).F[0])


def pyvrp(problem, seed):
    from pyvrp import Model
    from pyvrp.stop import MaxRuntime

    data, model = problem._definition.data, Model()
    places = [model.add_location(0, 0) for _ in data["distance"]]
    model.add_depot(places[-1])
    model.add_vehicle_type(problem.n, capacity=data["capacity"])
    windows = (data[name].tolist() for name in ("load", "opens", "closes"))
    for place, load, opens, closes in zip(places, *windows, strict=False):
        model.add_client(place, delivery=load, tw_early=opens, tw_late=closes)
    for (i, j), distance in np.ndenumerate(data["distance"]):
        model.add_edge(places[i], places[j], int(distance), int(distance))
    return int(model.solve(MaxRuntime(SECONDS), seed, display=False).cost())


OBJECTIVES = (
    *(length, traffic, flow_shop.makespan, vehicle_routing.driven),
    *(frequency_assignment.interference, crossings.crossings),
)
CASES = {
    "Tour, berlin52": (lambda: _tour("berlin52"), None),
    "Tour, kroA100": (lambda: _tour("kroA100"), None),
    "Tour, lin318": (lambda: _tour("lin318"), None),
    "Layout, nug30": (lambda: _layout("nug30"), None),
    "Flow shop, ta021": (flow_shop.problem, pymoo),
    "Flow shop, ta051": (lambda: flow_shop.problem(50, 20, 1539989115), pymoo),
    "Routing, 60 customers": (vehicle_routing.problem, pyvrp),
    "Frequencies, 100 transmitters": (_channels, simanneal),
    "Crossings, 150 edges": (lambda: crossings.problem(50, 150), simanneal),
}


def own(settings):
    """Compiled objectives, beside a plain annealer and a popular library."""
    rows = []
    with worker_pool(core_count()) as pool:
        for name, (make, library) in CASES.items():
            problem = make()
            tasks = [(problem, seed) for seed in range(core_count())]
            ours = settings.solve(problem, time_limit=SECONDS, seed=1).objective
            plain = min(pool.starmap(plain_annealer, tasks))
            other = f"{min(pool.starmap(library, tasks))} ({library.__name__})" if library else ""
            rows.append([name, ours, plain, other])
            note(*rows[-1])
    return table(["Problem", "gpugrasp", "Plain annealer", "Library"], rows)
