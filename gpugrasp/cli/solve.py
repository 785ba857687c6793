"""`gpugrasp solve`, for one instance and for many."""

import functools
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

from gpugrasp.backends.clock import Clock
from gpugrasp.cli import display, inputs
from gpugrasp.cli.exits import BAD_INPUT, INFEASIBLE, INTERRUPTED, SOLVED, complain
from gpugrasp.cli.inputs import Flags, Found
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError, warn_once
from gpugrasp.formats.solutions import is_result, published
from gpugrasp.problems import registry
from gpugrasp.result import Failure, Progress, Result
from gpugrasp.runs.cluster import connect, worker_threads
from gpugrasp.runs.files import check_plot_path, check_writable, replacing
from gpugrasp.runs.many import run_all
from gpugrasp.runs.options import Options
from gpugrasp.runs.output import SUFFIXES, ResultWriter, finished_records
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.runs.single import run

_FOR_ONE = ("initial", "checkpoint", "islands", "plot", "maxsat_output")


class _Sink:
    """Sends results to their file. If that fails they go to standard output, and are not lost."""

    def __init__(self, flags: Flags, writer: ResultWriter | None) -> None:
        self._writer = writer
        self.as_json = flags["as_json"]
        self.failed = False

    def _attempt(self, action: str, *arguments: Any) -> None:
        try:
            if self._writer:
                getattr(self._writer, action)(*arguments)
        except OSError as error:
            assert self._writer is not None
            complain(
                f"cannot write {self._writer.path}: {error.strerror}; {self._writer.rescue()}", 0
            )
            self._writer = None
            self.as_json = True
            self.failed = True

    def send(self, outcome: Result | Failure, text: str, last: bool = False, **more: Any) -> None:
        if self._writer:
            self._attempt("write", outcome.to_dict() | more)
        if last:
            self.close()
        print(outcome.to_json() if self.as_json else text, flush=True)

    def close(self) -> None:
        self._attempt("close")


def solve_files(flags: Flags) -> int:
    clock = Clock()
    options = worker_threads(Options.of(flags), flags["devices"])
    inputs.request_of(flags)
    written = [flags[name] for name in ("output", "checkpoint", "plot") if flags[name]]
    if len(set(written)) < len(written):
        raise InputError("--output, --checkpoint and --plot must name different files")
    batch = _is_output(flags["resume"])
    files = inputs.named(inputs.listed(flags["files"], written + [flags["resume"]] * batch))
    found = None
    if len(files) == 1 and not Path(flags["files"][0]).is_dir():
        kept = flags["output"] and not _is_solution_file(flags["output"])
        writer = ResultWriter(flags["output"]) if kept else None
        found = inputs.found_in(*files[0], flags)
        if len(found) == 1 and not batch:
            return _one(found.pop()[1](), flags, options, clock, _Sink(flags, writer))
    for name in (*_FOR_ONE, *["resume"] * (not batch)):
        if flags[name]:
            hint = "to go on with a batch, --resume its .json, .jsonl or .csv output"
            flag = "a checkpoint" if name == "resume" else f"--{name.replace('_', '-')}"
            raise InputError(
                f"{flag} is for one instance; {hint if 'check' in flag else 'choose one'}"
            )
    return _many(files, found, flags, options)


def _is_solution_file(path: str | None) -> bool:
    return Path(path or "").suffix.lower() == ".sol"


def _write_solution(
    problem: Problem, solution_text: Callable[..., str], result: Result, path: str, sink: _Sink
) -> None:
    if result.objective is None:
        complain(f"{path} is not written, since no solution is feasible", 0)
        return
    try:
        with replacing(path) as file:
            file.write(solution_text(problem, result.solution, result.objective).encode())
    except OSError as error:
        complain(f"cannot write {path}: {error.strerror}; the result goes to standard output", 0)
        sink.as_json = sink.failed = True


def _is_output(path: str | None) -> bool:
    if path is None or Path(path).suffix.lower() not in SUFFIXES:
        return False
    try:
        with Path(path).open("rb") as file:
            return file.read(2) != b"PK"  # as a checkpoint starts, whatever its name
    except OSError:
        return True


def _one(problem: Problem, flags: Flags, options: Options, clock: Clock, sink: _Sink) -> int:
    evaluation = flags["maxsat_output"]
    if evaluation and (problem.kind != "maxsat" or flags["as_json"]):
        raise InputError("--maxsat-output is for maxsat instances, and excludes --json")
    solution_text = None
    if _is_solution_file(flags["output"]):
        if not (solution_text := registry.readers(problem.kind).solution_text):
            raise InputError(f"a .sol file is for an integer program, and this is {problem.kind}")
        check_writable(flags["output"])
    if flags["plot"]:
        paused = clock.elapsed()
        from gpugrasp import plots

        check_plot_path(flags["plot"])
        clock.share(1, paused)
    initial = flags["initial"]
    if initial and not is_result(source := Source(initial)):
        initial = published(source, problem).solution
    rules = options.rules
    announced = None

    def tell(progress: Progress) -> None:
        nonlocal announced
        text = f"round {progress.round}, best {display.number(progress.objective)}"
        if rules.rounds:
            bar.update(text, progress.round, rules.rounds)
        else:
            bar.update(text, progress.seconds, None if rules.stall else rules.time_limit)
        if evaluation and progress.objective != announced:
            print(f"o {(announced := progress.objective)}", flush=True)

    with display.Bar() as bar, connect(flags["devices"], flags["scheduler"], None) as workers:
        state = (flags["checkpoint"], flags["resume"], flags["islands"])
        result = run(problem, options, clock, initial, *state, workers, tell)
    if solution_text:
        _write_solution(problem, solution_text, result, flags["output"], sink)
    text = display.maxsat_lines(result) if evaluation else display.describe(result)
    sink.send(result, text.removeprefix(f"o {announced}\n"), last=True)
    if flags["plot"] and result.feasible:
        if queries.coordinates(problem):
            plots.site_map(problem, result, flags["plot"])
        else:
            plots.convergence(result, flags["plot"])
    if result.status == "interrupted":
        return INTERRUPTED
    return BAD_INPUT if sink.failed else SOLVED if result.feasible else INFEASIBLE


def _many(files: list[tuple[str, str]], found: Found | None, flags: Flags, options: Options) -> int:
    began = perf_counter()
    clock = Clock()
    resume = flags["resume"]
    counts: Counter[str] = Counter()
    done: set[str] = set()
    paths = {name: file for file, name in files}

    @functools.cache
    def digest(name: str) -> str | None:
        return inputs.digest(paths[name], flags) if name in paths else None

    for record in finished_records(resume) if resume else ():
        name = inputs.file_name(record["instance"] or "", paths)
        if digest(name) and not record.get("input_digest"):
            warn_once(f"{resume} does not say which data it is of, so instances go by their names")
        elif digest(name) not in (None, record.get("input_digest")):
            raise InputError(
                f"{resume} has a result for {name} from other data or other flags; give the batch "
                "a new output file"
            )
        done.add(record["instance"])
        counts["done before" if record["feasible"] else "infeasible"] += 1
    path = flags["output"] or resume
    writer = ResultWriter(path, finished_records(resume) if resume else None) if path else None
    sink = _Sink(flags, writer)
    table = display.Table([name for _, name in files])
    total = len(files)

    def problems() -> Iterator[Problem | Failure]:
        nonlocal total
        for file, name in files:
            try:
                inside = [] if name in done else found or inputs.found_in(file, name, flags)
            except (InputError, MemoryError) as error:
                yield Failure(name, str(error))
                continue
            total += max(len(inside) - 1, 0)
            yield from inputs.built(inside, done)

    try:
        with (
            display.Bar() as bar,
            connect(flags["devices"], flags["scheduler"], None) as workers,
            stopping_on_signals(clock),
        ):
            for count, (_, outcome) in enumerate(run_all(problems(), options, clock, workers)):
                if not count and not sink.as_json:
                    print(table.header())
                source = digest(inputs.file_name(outcome.instance or "", paths)) if writer else None
                sink.send(outcome, table.row(outcome), input_digest=source)
                if isinstance(outcome, Failure):
                    complain(outcome.error, BAD_INPUT)
                    counts["failed"] += 1
                elif outcome.status == "interrupted":
                    counts["interrupted"] += 1
                else:
                    counts["solved" if outcome.feasible else "infeasible"] += 1
                bar.update(f"{counts.total()} of {total} instances", counts.total(), total)
    finally:
        sink.close()
    closing = display.summary(counts, perf_counter() - began, options.seed)
    print(closing, file=sys.stderr if sink.as_json else sys.stdout)
    if clock.interrupted:
        return INTERRUPTED
    return (
        BAD_INPUT
        if counts["failed"] or sink.failed
        else INFEASIBLE
        if counts["infeasible"]
        else SOLVED
    )
