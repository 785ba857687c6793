"""Other solvers from PyPI. Each yields (seconds, solution) as it goes, in a worker process.

Their clocks start once the instance is in their own form, and gpugrasp scores their solutions.
"""

import itertools
import warnings
from time import perf_counter

import numpy as np
import scipy.optimize
import scipy.sparse

from bench import formulations, program_peers, route_peers


def _until(seconds, attempt):
    """Restarts. An attempt that ends late counts only if it is the first."""
    began = perf_counter()
    for count in itertools.count():
        solution = attempt(count)
        if (now := perf_counter() - began) <= seconds or not count:
            yield now, solution
        if now > seconds:
            return


def _bits(samples):
    return (
        samples.record.sample[np.argmin(samples.record.energy)][np.argsort(list(samples.variables))]
        > 0
    )


def dwave_annealing(problem, seconds, seed):
    """One anneal as long as the time allows, which beats restarts on all but small instances."""
    from dwave.samplers import SimulatedAnnealingSampler

    bqm, sample = formulations.bqm(problem), SimulatedAnnealingSampler().sample

    def timed(sweeps):
        began = perf_counter()
        timing = sample(bqm, num_sweeps=sweeps, seed=seed).info["timing"]
        return perf_counter() - began, timing["sampling_ns"] / 1e9

    (whole, first), (_, second) = timed(20), timed(220)
    fixed, each = whole - first, max(second - first, 1e-5) / 200
    reads = 8 if bqm.num_variables < 500 else 1
    sweeps = max(10, int((seconds / reads - fixed) / each))
    began = perf_counter()
    for read in range(reads):
        found = _bits(sample(bqm, num_sweeps=sweeps, seed=100 * seed + read))
        yield min(perf_counter() - began, seconds if fixed < seconds else np.inf), found


def dwave_tabu(problem, seconds, seed):
    from dwave.samplers import TabuSampler

    bqm, began = formulations.bqm(problem), perf_counter()
    found = _bits(TabuSampler().sample(bqm, timeout=int(1000 * seconds), seed=seed))
    yield min(perf_counter() - began, seconds), found  # its own set-up is not held against it


def bifurcation(problem, seconds, seed):
    import simulated_bifurcation as sb
    import torch

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    model = sb.build_model(torch.tensor(problem._matrix, dtype=torch.float32))
    options = {"agents": 8, "mode": "discrete", "verbose": False, "early_stopping": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, _ = model.minimize(domain="binary", max_steps=10**6, timeout=seconds, **options)
    yield seconds, found.numpy() > 0


def scipy_faq(problem, seconds, seed):
    a, b = problem._flow.astype(float), problem._distance.astype(float)
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    return _until(
        seconds, lambda _: scipy.optimize.quadratic_assignment(a, b, options=options).col_ind
    )


def fasterpam(problem, seconds, seed):
    import kmedoids

    costs = np.ascontiguousarray(formulations.costs(problem), np.float32)

    def attempt(count):
        return kmedoids.fasterpam(
            costs, problem._size, random_state=10**5 * seed + count, n_cpu=1
        ).medoids

    return _until(seconds, attempt)


def highs(problem, seconds, seed):
    model = formulations.linear(problem)
    limits = scipy.optimize.LinearConstraint(model.rows, model.low, model.high)
    began, options = perf_counter(), {"time_limit": seconds, "mip_rel_gap": 0}
    found = scipy.optimize.milp(
        model.costs,
        constraints=limits,
        integrality=model.whole,
        bounds=model.bounds,
        options=options,
    )
    if found.x is not None:
        yield min(perf_counter() - began, seconds), model.decode(np.rint(found.x).astype(int))


def cp_sat(problem, seconds, seed):
    """Eight workers, since with fewer it leaves out its local searches."""
    from ortools.sat.python import cp_model

    model, built, trace = formulations.linear(problem), cp_model.CpModel(), []
    x = [built.new_bool_var("") for _ in model.costs]
    for at, (low, high) in enumerate(zip(model.low, model.high, strict=True)):
        entries = slice(*model.rows.indptr[at : at + 2])
        terms = (
            [x[j] for j in model.rows.indices[entries]],
            model.rows.data[entries].astype(int).tolist(),
        )
        built.add_linear_constraint(
            cp_model.LinearExpr.weighted_sum(*terms), int(max(low, -1e15)), int(min(high, 1e15))
        )
    built.minimize(cp_model.LinearExpr.weighted_sum(x, model.costs.tolist()))

    class Noting(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            trace.append((min(self.wall_time, seconds), list(self.response_proto.solution)))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers, solver.parameters.random_seed = 8, seed
    solver.solve(built, Noting())
    return [(when, model.decode(np.array(values) > 0)) for when, values in trace]


def ortools_cover(problem, seconds, seed):
    """Greedy, steepest descent and guided local search, anew with ever more iterations."""
    from ortools.set_cover.python import set_cover

    model, columns = set_cover.SetCoverModel(), scipy.sparse.csr_array(problem._cover.T)
    for at, cost in enumerate(problem._costs.tolist()):
        model.add_empty_subset(cost)
        for row in columns.indices[slice(*columns.indptr[at : at + 2])].tolist():
            model.add_element_to_last_subset(row)
    model.create_sparse_row_view()

    def attempt(count):
        state = set_cover.SetCoverInvariant(model)
        set_cover.GreedySolutionGenerator(state).next_solution()
        set_cover.SteepestSearch(state).next_solution()
        search = set_cover.GuidedLocalSearch(state)
        search.initialize()
        search.set_max_iterations(1000 * 2**count)
        search.next_solution()
        return np.flatnonzero(state.is_selected())

    return _until(seconds, attempt)


def pycft(problem, seconds, seed):
    """The heuristic of Caprara, Fischetti and Toth. Its limit is in whole seconds."""
    from pycft import SetCoverSolver

    solver, columns = SetCoverSolver(), scipy.sparse.csr_array(problem._cover.T)
    for at, cost in enumerate(problem._costs.tolist()):
        solver.add_set(columns.indices[slice(*columns.indptr[at : at + 2])].tolist(), cost)
    if seconds >= 1:
        began = perf_counter()
        solver.solve(seed=seed, time_limit=int(seconds), verbose=0)
        yield min(perf_counter() - began, seconds), solver.get_solution()


PEERS = {
    "maxcut": [dwave_annealing],
    "qubo": [dwave_annealing, dwave_tabu],
    "qap": [scipy_faq],
    "pmedian": [fasterpam, highs],
    "facility": [highs],
    "setcover": [pycft, highs, ortools_cover],
    "maxsat": [highs, cp_sat],
    "gap": [highs, cp_sat],
    "tsp": [route_peers.fast_tsp, route_peers.pyvrp, route_peers.ortools_routing],
    "steiner": [route_peers.networkx, route_peers.pcst_fast],
    "pcst": [route_peers.pcst_fast],
    "integer-program": [highs, program_peers.cp_sat, program_peers.scip, program_peers.local_mip],
}
# These need a run for each time limit. The others report as they go.
PLANNING = {dwave_annealing, dwave_tabu, bifurcation, highs, pycft, *PEERS["tsp"]}
PLANNING |= {program_peers.cp_sat, program_peers.local_mip}
# These run once, on all cores or, being deterministic, on one. The others run on each core.
SOLITARY = {cp_sat, highs, ortools_cover, program_peers.cp_sat, *PEERS["steiner"]}
SOLITARY |= {route_peers.fast_tsp, route_peers.ortools_routing}
# These take no seed, and so run once.
SEEDLESS = {highs, ortools_cover, route_peers.ortools_routing, *PEERS["steiner"]}


def applies(peer, problem):
    """HiGHS does not get through its presolve on a million pairs of customer and site."""
    if problem.kind == "tsp":  # they all need a matrix, and fast-tsp a symmetric one
        return problem.n <= 15_000 and not (peer is route_peers.fast_tsp and problem._directed)
    return not (
        peer is highs and hasattr(problem, "_demand") and len(problem._demand) * problem.n > 500_000
    )
