"""One instance, from set-up to result."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any, TypeAlias

from gpugrasp.backends import BackendName
from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.config import ConfigSource, given_settings
from gpugrasp.core import queries
from gpugrasp.core.launching import load_kernels
from gpugrasp.core.problem import Problem, plain_solution
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.plan import Plan, make_plan
from gpugrasp.engine.results import plainly_infeasible, retire
from gpugrasp.engine.solver import grasp, post_optimize
from gpugrasp.errors import InputError, check_integer, warn_once
from gpugrasp.result import Progress, Result
from gpugrasp.runs import checkpoint as checkpoints
from gpugrasp.runs import snapshot
from gpugrasp.runs.cluster import Workers, connect, worker_threads
from gpugrasp.runs.contest import Contest
from gpugrasp.runs.files import PathLike, check_writable
from gpugrasp.runs.islands import Islands
from gpugrasp.runs.options import Options, check_problem_type, fitting_batch, suggesting_keywords
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.runs.warm_start import initial_solutions, no_worse_than
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.names import ConstructionName, PresetName, RelinkingName, SearchName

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
    backend: BackendName = "auto",
    device: str | int | None = None,
    construction: Construction | ConstructionName | None = None,
    local_search: LocalSearch | SearchName | None = None,
    relinking: Relinking | RelinkingName | None = None,
    preset: PresetName | None = None,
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

    With no stop rule, the run ends after 6 rounds without improvement, or after 60 s. For one
    `seed`, `batch_size` and number of rounds, every back end gives the same solution.

    Parameters
    ----------
    problem
        The instance.
    time_limit
        Stop after so many seconds. Set-up counts, and compiling does not.
    rounds
        Stop after so many rounds.
    target
        Stop at an objective as good as this.
    stall
        Stop after so many rounds without improvement.
    seed
        Fixes all random choices. With None, one is drawn and reported.
    batch_size
        The number of trajectories in a round. The default suits the device.
    threads
        The most threads that the CPU uses.
    backend
        Where the search runs. "auto" takes a GPU if there is one.
    device
        Which GPU, as a number or as "cuda:1"; or "cpu".
    construction
        How solutions are built, as a strategy or its name. The default suits the instance.
    local_search
        How they are improved.
    relinking
        How two of them are combined.
    preset
        A named set of strategies and settings.
    config
        Further settings, as a `Config` or the path of a TOML file.
    initial
        Where to start: a solution, a result, a result file, or a list of those.
    checkpoint
        A file in which to keep the run's state.
    resume
        A checkpoint to go on from.
    islands
        How many searches run side by side and exchange solutions. On a cluster, the default is one
        for each worker.
    devices
        The GPUs to spread the run over, or "all".
    scheduler
        The address of a Dask scheduler to spread it over.
    client
        A Dask client, for the same.
    callback
        Gets a `Progress` after each round, and stops the run by returning True.
    handle_signals
        Whether Ctrl-C and SIGTERM stop the run and leave its result, with the status "interrupted".

    Returns
    -------
    Result
        The best solution, scored again on the problem's original data.

    Examples
    --------
    >>> result = solve(MaxCut({(0, 1): 1, (1, 2): 2, (0, 2): 3}), time_limit=1, target=5)
    >>> result.objective, result.status
    (5, 'target')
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
    for name, path in (("checkpoint", checkpoint), ("resume", resume)):
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"{name} must be the path of a file, not {path!r}")
    if checkpoint is not None:
        check_writable(checkpoint)
    saved = None if resume is None else checkpoints.load(resume, problem, options.config)
    if workers and saved and len(saved.islands) == 1:
        raise InputError(f"{resume} is of a run with no islands; resume it without a cluster")
    clock.limit = options.rules.time_limit or clock.limit
    # The workers' devices may be ones that this machine lacks.
    backend = (replace(options, backend="numpy", device=None) if workers else options).open(clock)
    if refuted := plainly_infeasible(problem, backend.name, options.seed, clock):
        return refuted
    starts = initial_solutions(problem, initial)

    backend = Contest(options, backend, clock).first_choice(problem)
    saving = checkpoint is not None
    with stopping_on_signals(clock, options.handle_signals, saving), backend.in_use():
        presolve = saved.plan.presolving if saved else options.presolve
        formulation = queries.formulate(problem, backend, clock, presolve)
        plan = make_plan(options.config, formulation)
        if saved:
            _check_resumable(saved, options, plan, islands)
            options = replace(options, seed=saved.seed, batch_size=saved.batch_size)
            plan, islands = saved.plan, saved.island_count
            earlier = saved.islands[0].state["seconds"]
            clock.share(1, clock.elapsed() + earlier)
            clock.limit += earlier
        if workers and options.batch_size is None:
            options = replace(options, batch_size=workers.default_batch(problem, options))
        size = (
            options.batch_size if workers else fitting_batch(formulation, plan, options.batch_size)
        )
        assert size is not None
        same = options.pins_the_batch
        winner = Contest(options, backend, clock).winner(problem, formulation, plan, size, same)
        if winner is not backend:
            formulation = queries.formulate(problem, winner, clock, presolve)
            size = size if same else fitting_batch(formulation, plan, None)
        load_kernels(formulation, plan.algorithms(formulation), clock)
        group = InstanceGroup(
            [problem], [formulation], plan, size, options.rules, clock, options.seed
        )
        if saved:
            snapshot.restore(group, saved.islands[0])
        # A resumed run of so many rounds takes the path of an unbroken one. So the best solution
        # stored, which the last run's final steps may have found, stays out of its pool.
        best_overall = saved.best_overall if saved else []
        if best_overall and (
            options.rules.rounds is None or _on_target(problem, best_overall[0], options)
        ):
            starts = starts + best_overall
        if starts:
            group.admit(starts, "initial")

        count = islands or (workers.count if workers else 1)
        spread = None
        if len(saved.islands) > 1 if saved else count > 1 or workers:
            spread = Islands(group, options, count, workers, saved.islands[1:] if saved else None)
        writer = None
        if checkpoint is not None:
            identity = (snapshot.fingerprint(problem), problem.name, options.seed, size, plan)
            writer = checkpoints.CheckpointWriter(
                checkpoint, checkpoints.Checkpoint(*identity, [], best_overall)
            )
        result = _search(group, spread, writer, callback)
        result = no_worse_than(result, problem, starts + best_overall)
        if writer:
            writer.close(
                None if result.solution is None else plain_solution(problem, result.solution)
            )
        return replace(result, backend=spread.backend) if spread else result


def _on_target(problem: Problem, solution: Ints, options: Options) -> bool:
    target = options.rules.target
    (objective,) = queries.objectives([problem], [solution])
    sign = -1 if problem.sense == "maximize" else 1
    return target is not None and sign * objective <= sign * target


def _search(
    group: InstanceGroup,
    spread: Islands | None,
    writer: checkpoints.CheckpointWriter | None,
    callback: Callback | None,
) -> Result:
    context, incumbents = group.context, group.incumbents

    def at_rest() -> None:
        if writer:
            writer.keep(spread.snapshots() if spread else [snapshot.take(group)])

    group.at_rest = at_rest
    at_rest()
    if incumbents.found(0) and group.rules.fired(context, incumbents):
        if not spread:
            post_optimize(group, group.due_at_the_end)
        return retire(group)[0]
    rounds = spread.rounds() if spread else grasp(group)
    while True:
        with context.backend.in_use():  # again, as the callback may have chosen another device
            next(rounds)
        context = group.context
        history = incumbents.history[0]
        objective = history[-1].objective if history else None
        if callback:
            answer = callback(Progress(context.clock.elapsed(), context.round, objective))
            context.clock.interrupted |= _asks_to_stop(answer)
        if results := retire(group):
            return results[0]


def _asks_to_stop(answer: object) -> bool:
    """A callback that ends in a call, such as one that draws, returns whatever that call gives."""
    is_scalar = isinstance(answer, Number) or getattr(answer, "shape", None) == ()
    if answer is not None and not is_scalar:
        warn_once(f"the callback returned a {type(answer).__name__}; only True stops a run")
    return is_scalar and bool(answer)


def _check_resumable(
    saved: checkpoints.Checkpoint, options: Options, plan: Plan, islands: int | None
) -> None:
    for name, given, stored in (
        ("seed", options.seed if options.seed_given else None, saved.seed),
        ("batch_size", options.batch_size, saved.batch_size),
        ("islands", islands, saved.island_count),
    ):
        if given not in (None, stored):
            raise InputError(f"the checkpoint has {name} {stored}, not {given}; leave it out")
    if any(
        getattr(plan, name) != getattr(saved.plan, name) for name in given_settings(options.config)
    ):
        raise InputError("the checkpoint was made with other strategies; leave them out to resume")
