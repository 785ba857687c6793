"""One instance, from set-up to result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.config import Config, ConfigSource, make_plan
from gpugrasp.construction.base import Construction
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.protocol import Problem
from gpugrasp.relinking.base import Relinking
from gpugrasp.result import Progress, Result
from gpugrasp.runs import checkpoint as checkpoints
from gpugrasp.runs import snapshot
from gpugrasp.runs.cluster import Workers, connect, worker_threads
from gpugrasp.runs.cohort import Cohort, plainly_infeasible
from gpugrasp.runs.files import PathLike, check_writable
from gpugrasp.runs.islands import Islands
from gpugrasp.runs.options import Options, check_problem_type, fitting_batch, suggesting_keywords
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.runs.warm_start import initial_solutions, no_worse_than
from gpugrasp.search.base import LocalSearch

Callback: TypeAlias = Callable[[Progress], object]


@suggesting_keywords
def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    rounds: int | None = None,
    target: float | None = None,
    stall: int | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
    device: str | int | None = None,
    construction: Construction | str | None = None,
    local_search: LocalSearch | str | None = None,
    relinking: Relinking | str | None = None,
    preset: str | None = None,
    config: ConfigSource = None,
    initial: Any = None,
    checkpoint: PathLike | None = None,
    resume: PathLike | None = None,
    islands: int | None = None,
    devices: Sequence[str | int] | str | None = None,
    scheduler: str | None = None,
    client: Any = None,
    callback: Callback | None = None,
    handle_signals: bool = True,
) -> Result:
    """Searches until the first stop rule fires, and returns the best solution found.

    The rules are `time_limit` seconds, a number of `rounds`, an objective as good as `target`,
    and `stall` rounds without improvement. With none, the run ends after 6 such rounds or 60 s.
    For one `seed`, `batch_size` and number of rounds, every back end gives the same solution.

    `initial` is a solution, a result, a result file, or a list of those. `checkpoint` names a
    file to keep the run's state in, and `resume` one to go on from. With `devices`, `scheduler`
    or a Dask `client`, the run is spread as `islands`, by default one for each worker.

    `callback` gets a `Progress` after each round, and stops the run by returning True. Ctrl-C
    stops it too. Either way the result's status is "interrupted". With `handle_signals=False`,
    Ctrl-C and SIGTERM are left alone.
    """
    clock = Clock()
    options = worker_threads(Options.of(locals()), devices)
    with connect(devices, scheduler, client) as workers:
        return run(problem, options, clock, initial, checkpoint, resume, islands, workers, callback)


def run(
    problem: Problem,
    options: Options,
    clock: Clock,
    initial: Any = None,
    checkpoint: PathLike | None = None,
    resume: PathLike | None = None,
    islands: int | None = None,
    workers: Workers | None = None,
    callback: Callback | None = None,
) -> Result:
    check_problem_type(problem)
    check_integer("islands", islands, 1, 4096)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    if checkpoint is not None:
        check_writable(checkpoint)
    saved = None if resume is None else checkpoints.load(resume, problem)
    if workers and saved and len(saved.islands) == 1:
        raise InputError(f"{resume} is of a run with no islands; resume it without a cluster")
    clock.limit = options.rules.time_limit or clock.limit
    # The workers' devices may be ones that this machine lacks.
    backend = (replace(options, backend="numpy", device=None) if workers else options).open(clock)
    if refuted := plainly_infeasible(problem, backend.name, options.seed, clock):
        return refuted
    starts = initial_solutions(problem, initial)

    saving = checkpoint is not None
    with stopping_on_signals(clock, options.handle_signals, saving), backend.in_use():
        presolve = saved.plan.presolve if saved else options.config.presolve is not False
        model = problem._formulate(backend, clock, presolve)
        plan = make_plan(options.config, model)
        if saved:
            _check_resumable(
                saved, options, options.config == Config() or plan == saved.plan, islands
            )
            options = replace(options, seed=saved.seed, batch_size=saved.batch_size)
            plan, islands = saved.plan, saved.island_count
            earlier = saved.islands[0].state["seconds"]
            clock.share(1, clock.elapsed() + earlier)
            clock.limit += earlier
        if workers and options.batch_size is None:
            options = replace(options, batch_size=workers.default_batch(problem, options))
        size = options.batch_size if workers else fitting_batch(model, options.batch_size)
        assert size is not None
        cohort = Cohort([problem], [model], plan, size, options.rules, clock, options.seed)
        if saved:
            snapshot.restore(cohort, saved.islands[0])
        # A resumed run of so many rounds takes the path of an unbroken one. So the best solution
        # stored, which the last run's final steps may have found, stays out of its pool.
        spare = saved.spare if saved else []
        if spare and (options.rules.rounds is None or _on_target(problem, spare[0], options)):
            starts = starts + spare
        if starts:
            cohort.admit(starts, "initial")

        count = islands or (workers.count if workers else 1)
        spread = None
        if len(saved.islands) > 1 if saved else count > 1 or workers:
            spread = Islands(cohort, options, count, workers, saved.islands[1:] if saved else None)
        keeper = None
        if checkpoint is not None:
            identity = (snapshot.fingerprint(problem), problem.name, options.seed, size, plan)
            keeper = checkpoints.Keeper(checkpoint, checkpoints.Checkpoint(*identity, [], spare))
        result = _search(cohort, spread, keeper, callback)
        result = no_worse_than(result, problem, starts + spare)
        if keeper:
            keeper.close(result.solution)
        return replace(result, backend=spread.backend) if spread else result


def _on_target(problem: Problem, solution: Ints, options: Options) -> bool:
    target, objective = options.rules.target, problem._objective(solution)
    if target is None:
        return False
    return objective >= target if problem.sense == "maximize" else objective <= target


def _search(
    cohort: Cohort,
    spread: Islands | None,
    keeper: checkpoints.Keeper | None,
    callback: Callback | None,
) -> Result:
    context, incumbents = cohort.context, cohort.grasp.incumbents

    def at_rest() -> None:
        if keeper:
            keeper.keep(spread.snapshots() if spread else [snapshot.take(cohort)])

    at_rest()
    if incumbents.found(0) and cohort.rules.fired(context, incumbents):
        if not spread:
            cohort.wind_up()
        return cohort.retire()[0]
    while True:
        with context.backend.in_use():  # again, as the callback may have chosen another device
            (spread or cohort).advance(at_rest)
        context = cohort.context
        history = incumbents.history[0]
        objective = history[-1].objective if history else None
        if callback and callback(Progress(context.clock.elapsed(), context.round, objective)):
            context.clock.interrupted = True
        if results := cohort.retire():
            return results[0]


def _check_resumable(
    saved: checkpoints.Checkpoint, options: Options, same_plan: bool, islands: int | None
) -> None:
    for name, given, stored in (
        ("seed", options.seed if options.seed_given else None, saved.seed),
        ("batch_size", options.batch_size, saved.batch_size),
        ("islands", islands, saved.island_count),
    ):
        if given not in (None, stored):
            raise InputError(f"the checkpoint has {name} {stored}, not {given}; leave it out")
    if not same_plan:
        raise InputError("the checkpoint was made with other strategies; leave them out to resume")
