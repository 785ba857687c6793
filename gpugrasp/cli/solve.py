"""`gpugrasp solve` runs one instance, or a batch of them."""

import functools
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from gpugrasp.backends.clock import Clock
from gpugrasp.cli import display, inputs
from gpugrasp.cli.exits import BAD_INPUT, INFEASIBLE, INTERRUPTED, SOLVED, report_error
from gpugrasp.cli.inputs import Flags, Found
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError, warn_once
from gpugrasp.formats.solutions import is_result, read_published
from gpugrasp.problems import registry
from gpugrasp.result import Failure, Progress, Result
from gpugrasp.runs.cluster import connect, worker_threads
from gpugrasp.runs.files import check_writable, replacing
from gpugrasp.runs.options import Options
from gpugrasp.runs.output import SUFFIXES, ResultWriter, finished_records
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.runs.single import run

_SINGLE_INSTANCE_FLAGS = ("initial", "checkpoint", "islands", "plot", "maxsat_output")
_RESUME_HINT = "to go on with a batch, --resume its .json, .jsonl or .csv output"


class _Sink:
    """Sends results to their file. If that fails they go to standard output, and are not lost."""

    def __init__(self, flags: Flags, writer: ResultWriter | None) -> None:
        self._writer = writer
        self.as_json = flags["json"]
        self.failed = False  # It is set once a file or an instance fails.

    def fail(self, path: object, error: OSError, consequence: str) -> None:
        report_error(f"cannot write {path}: {error.strerror}; {consequence}")
        self._writer = None
        self.as_json = True
        self.failed = True

    def _attempt(self, action: Callable[[ResultWriter], None]) -> None:
        if writer := self._writer:
            try:
                action(writer)
            except OSError as error:
                self.fail(writer.path, error, writer.abandon())

    def write(self, outcome: Result | Failure, **more: object) -> None:
        self._attempt(lambda writer: writer.write(outcome.to_dict() | more))

    def close(self) -> None:
        self._attempt(ResultWriter.close)

    def exit_code(self, interrupted: bool, feasible: bool) -> int:
        if interrupted:
            return INTERRUPTED
        return BAD_INPUT if self.failed else SOLVED if feasible else INFEASIBLE


def solve_files(flags: Flags) -> int:
    clock = Clock()
    options = worker_threads(Options.of(flags), flags["devices"])
    inputs.request_of(flags)  # This checks the flags before any file is opened.
    written = [flags[name] for name in ("output", "checkpoint", "plot") if flags[name]]
    if len(set(written)) < len(written):
        raise InputError("--output, --checkpoint and --plot must name different files")
    resumes_batch = _is_batch_output(flags["resume"])
    files = inputs.named_files(flags["files"], written + [flags["resume"]] * resumes_batch)
    found = None
    if len(files) == 1 and not Path(flags["files"][0]).is_dir():
        has_result_file = flags["output"] and not _is_solution_file(flags["output"])
        sink = _Sink(flags, ResultWriter(flags["output"]) if has_result_file else None)
        found = inputs.instances_in(*files[0], flags)
        if len(found) == 1 and not resumes_batch:
            # The builder holds the file's contents, which popping it frees before the run.
            return _solve_one(found.pop()[1](), flags, options, clock, sink)
    for name in _SINGLE_INSTANCE_FLAGS:
        if flags[name]:
            hint = _RESUME_HINT if name == "checkpoint" else "choose one"
            raise InputError(f"--{name.replace('_', '-')} is for one instance; {hint}")
    if flags["resume"] and not resumes_batch:
        raise InputError(f"a checkpoint is for one instance; {_RESUME_HINT}")
    return _solve_batch(files, found, flags, options)


def _is_solution_file(path: str | None) -> bool:
    return Path(path or "").suffix.lower() == ".sol"


def _write_solution(problem: Problem, result: Result, path: str, sink: _Sink) -> None:
    solution_text = registry.readers(problem.kind).solution_text
    if solution_text is None or result.objective is None:
        report_error(f"{path} is not written, since no solution is feasible")
        return
    try:
        with replacing(path) as file:
            file.write(solution_text(problem, result.solution, result.objective).encode())
    except OSError as error:
        sink.fail(path, error, "the result goes to standard output")


def _is_batch_output(path: str | None) -> bool:
    if path is None or Path(path).suffix.lower() not in SUFFIXES:
        return False
    try:
        with Path(path).open("rb") as file:
            return file.read(2) != b"PK"  # A checkpoint is a ZIP archive, whatever its name.
    except OSError:
        return True


def _solve_one(problem: Problem, flags: Flags, options: Options, clock: Clock, sink: _Sink) -> int:
    if flags["maxsat_output"] and (problem.kind != "maxsat" or flags["json"]):
        raise InputError("--maxsat-output is for maxsat instances, and excludes --json")
    if _is_solution_file(flags["output"]):
        if not registry.readers(problem.kind).solution_text:
            raise InputError(f"a .sol file is for an integer program, and this is {problem.kind}")
        check_writable(flags["output"])
    if flags["plot"]:
        paused = clock.elapsed()
        from gpugrasp import plots

        plots.check_path(flags["plot"])
        clock.share(1, paused)  # Importing Matplotlib is not charged to the time limit.
    initial = flags["initial"]
    if initial and not is_result(source := Source(initial)):
        initial = read_published(source, problem).solution
    rules = options.rules
    announced = None

    def show_progress(progress: Progress) -> None:
        nonlocal announced
        text = f"round {progress.round}, best {display.number(progress.objective)}"
        if rules.rounds:
            update_bar(text, progress.round, rules.rounds)
        else:
            update_bar(text, progress.seconds, None if rules.stall else rules.time_limit)
        if flags["maxsat_output"] and progress.objective != announced:
            print(f"o {(announced := progress.objective)}", flush=True)

    with (
        display.progress_bar() as update_bar,
        connect(flags["devices"], flags["scheduler"], None) as workers,
    ):
        result = run(
            problem,
            options,
            clock,
            initial,
            checkpoint=flags["checkpoint"],
            resume=flags["resume"],
            islands=flags["islands"],
            workers=workers,
            callback=show_progress,
        )
    if _is_solution_file(flags["output"]):
        _write_solution(problem, result, flags["output"], sink)
    sink.write(result)
    sink.close()
    text = display.maxsat_lines(result) if flags["maxsat_output"] else display.describe(result)
    print(result.to_json() if sink.as_json else text.removeprefix(f"o {announced}\n"), flush=True)
    if flags["plot"] and result.feasible:
        if queries.coordinates(problem):
            plots.site_map(problem, result, flags["plot"])
        else:
            plots.convergence(result, flags["plot"])
    return sink.exit_code(result.status == "interrupted", result.feasible)


def _solve_batch(
    files: list[tuple[str, str]], found: Found | None, flags: Flags, options: Options
) -> int:
    """`found` holds the instances of the only file, if that has been read already."""
    from gpugrasp.runs.many import run_all

    clock = Clock()
    total_time = Clock()  # The other clock starts again for each group of instances.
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
    name_width = min(40, max(8, *(len(f"{name}#99") for name in paths)))
    total = len(files)

    def problems() -> Iterator[Problem | Failure]:
        nonlocal total
        for file, name in files:
            try:
                inside = [] if name in done else found or inputs.instances_in(file, name, flags)
            except (InputError, MemoryError) as error:
                yield Failure(name, str(error))
                continue
            total += max(len(inside) - 1, 0)
            for instance, build in inside:
                if instance not in done:
                    try:
                        yield build()
                    except (InputError, MemoryError) as error:
                        yield Failure(instance, str(error))

    try:
        with (
            display.progress_bar() as update_bar,
            connect(flags["devices"], flags["scheduler"], None) as workers,
            stopping_on_signals(clock),
        ):
            for count, (_, outcome) in enumerate(run_all(problems(), options, clock, workers)):
                if not count and not sink.as_json:
                    print(display.table_row(None, name_width))
                source = digest(inputs.file_name(outcome.instance or "", paths)) if writer else None
                sink.write(outcome, input_digest=source)
                print(
                    outcome.to_json() if sink.as_json else display.table_row(outcome, name_width),
                    flush=True,
                )
                if isinstance(outcome, Failure):
                    report_error(outcome.error)
                    counts["failed"] += 1
                    sink.failed = True
                elif outcome.status == "interrupted":
                    counts["interrupted"] += 1
                else:
                    counts["solved" if outcome.feasible else "infeasible"] += 1
                update_bar(f"{counts.total()} of {total} instances", counts.total(), total)
    finally:
        sink.close()
    tally = ", ".join(f"{count} {what}" for what, count in counts.items()) or "nothing to do"
    print(
        f"{tally}; {total_time.elapsed():.2f} s, seed {options.seed}",
        file=sys.stderr if sink.as_json else sys.stdout,
    )
    return sink.exit_code(clock.interrupted, not counts["infeasible"])
