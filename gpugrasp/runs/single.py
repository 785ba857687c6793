"""Solves one instance, from set-up to result."""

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
from gpugrasp.runs.device_choice import DeviceChooser
from gpugrasp.runs.files import PathLike, check_writable
from gpugrasp.runs.islands import Islands
from gpugrasp.runs.options import (
    Options,
    check_problem_type,
    fitting_batch,
    with_keyword_suggestions,
)
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.runs.warm_start import initial_solutions, no_worse_than
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.names import ConstructionName, PresetName, RelinkingName, SearchName

Callback: TypeAlias = Callable[[Progress], object]


@with_keyword_suggestions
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
        The run stops after this many seconds. Set-up counts, and compiling does not.
    rounds
        The run stops after this many rounds.
    target
        The run stops at an objective as good as this.
    stall
        The run stops after this many rounds without improvement.
    seed
        The seed of all random choices. With None, one is drawn and reported.
    batch_size
        The number of trajectories in a round. The default suits the device.
    threads
        The most threads that the CPU uses.
    backend
        The back end on which the search runs. "auto" takes a GPU if there is one.
    device
        The GPU, as a number or as "cuda:1", or else "cpu".
    construction
        The strategy that builds solutions, or its name. The default suits the instance.
    local_search
        The strategy that improves solutions, or its name.
    relinking
        The strategy that combines two solutions, or its name.
    preset
        A named set of strategies and settings.
    config
        Further settings, as a `Config` or the path of a TOML file.
    initial
        A solution, a result, a result file, or a list of those, from which the search starts.
    checkpoint
        A file in which to keep the run's state.
    resume
        A checkpoint from which the run continues.
    islands
        The number of searches that run side by side and exchange solutions. On a cluster, the
        default is one for each worker.
    devices
        The GPUs to spread the run over, or "all".
    scheduler
        The address of a Dask scheduler to spread it over.
    client
        A Dask client to spread it over.
    callback
        A function that gets a `Progress` after each round, and stops the run by returning True.
    handle_signals
        Whether Ctrl-C and SIGTERM stop the run and leave its result, with the status "interrupted".

    Returns
    -------
    Result
        The best solution, evaluated again on the problem's original data.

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
    if infeasible := plainly_infeasible(problem, backend.name, options.seed, clock):
        return infeasible
    starts = initial_solutions(problem, initial)

    backend = DeviceChooser(options, backend, clock).first_choice(problem)
    with (
        stopping_on_signals(clock, options.handle_signals, saving=checkpoint is not None),
        backend.in_use(),
    ):
        presolve = saved.plan.presolving if saved else options.presolve
        formulation = queries.formulate(problem, backend, clock, presolve)
        plan = make_plan(options.config, formulation)
        if saved:
            _check_resumable(saved, options, plan, islands)
            options = replace(options, seed=saved.seed, batch_size=saved.batch_size)
            plan, islands = saved.plan, saved.island_count
            # Reported times include the earlier run, but the time limit does not.
            earlier = saved.islands[0].state["seconds"]
            clock.share(1, clock.elapsed() + earlier)
            clock.limit += earlier
        if workers and options.batch_size is None:
            options = replace(options, batch_size=workers.default_batch(problem, options))
        size = (
            options.batch_size if workers else fitting_batch(formulation, plan, options.batch_size)
        )
        assert size is not None

        faster = DeviceChooser(options, backend, clock).faster(
            problem, formulation, plan, size, same_rows=options.fixes_batch_size
        )
        if faster is not backend:
            formulation = queries.formulate(problem, faster, clock, presolve)
            size = size if options.fixes_batch_size else fitting_batch(formulation, plan, None)
        load_kernels(formulation, plan.algorithms(formulation), clock)
        group = InstanceGroup(
            [problem], [formulation], plan, size, options.rules, clock, options.seed
        )
        if saved:
            snapshot.restore(group, saved.islands[0])
        # Under `rounds`, a resumed run must repeat an unbroken one. The earlier run's final
        # post-optimisation may have found its best solution, so that stays out of the pool.
        best_overall = saved.best_overall if saved else []
        if best_overall and (
            options.rules.rounds is None or _on_target(problem, best_overall[0], options)
        ):
            starts = starts + best_overall
        if starts:
            group.admit(starts, "initial")

        count = islands or (workers.count if workers else 1)
        island_model = None
        if len(saved.islands) > 1 if saved else count > 1 or workers:
            island_model = Islands(
                group, options, count, workers, saved.islands[1:] if saved else None
            )
        writer = None
        if checkpoint is not None:
            writer = checkpoints.CheckpointWriter(
                checkpoint,
                checkpoints.Checkpoint(
                    snapshot.fingerprint(problem),
                    problem.name,
                    options.seed,
                    size,
                    plan,
                    [],
                    best_overall,
                ),
            )
        result = no_worse_than(
            _search(group, island_model, writer, callback), problem, starts + best_overall
        )
        if writer:
            writer.close(
                None if result.solution is None else plain_solution(problem, result.solution)
            )
        return replace(result, backend=island_model.backend) if island_model else result


def _on_target(problem: Problem, solution: Ints, options: Options) -> bool:
    target = options.rules.target
    (objective,) = queries.objectives([problem], [solution])
    sign = -1 if problem.sense == "maximize" else 1
    return target is not None and sign * objective <= sign * target


def _search(
    group: InstanceGroup,
    islands: Islands | None,
    writer: checkpoints.CheckpointWriter | None,
    callback: Callback | None,
) -> Result:
    if writer:
        group.on_checkpoint = lambda: writer.update(
            islands.snapshots() if islands else [snapshot.take(group)]
        )
        group.on_checkpoint()
    # An initial solution or a checkpoint may meet a stop rule before any round has run.
    if group.incumbents.found(0) and group.rules.fired(group.context, group.incumbents):
        if not islands:
            post_optimize(group, group.due_at_the_end)
        return retire(group)[0]
    run_round = islands.run_round if islands else grasp(group).__next__
    while True:
        # The device is selected again, since the callback may have selected another.
        with group.context.backend.in_use():
            run_round()
        if callback:
            clock, history = group.context.clock, group.incumbents.history[0]
            objective = history[-1].objective if history else None
            answer = callback(Progress(clock.elapsed(), group.context.round, objective))
            clock.interrupted |= _asks_to_stop(answer)
        if results := retire(group):
            return results[0]


def _asks_to_stop(answer: object) -> bool:
    """Only a true scalar stops the run, since a lambda that plots returns an object by accident."""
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
