"""Shows a run's progress on standard error, and formats its results for standard output."""

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator

from gpugrasp.cli.exits import printable
from gpugrasp.result import Failure, Result

_SHOWN = 40  # Only this many entries of a solution are shown.


def number(value: object) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float, float | None], None]]:
    """Shows a bar, and what is being compiled, if standard error is a terminal.

    It yields a function that takes the bar's text, the amount that is done, and the total.
    """
    if not sys.stderr.isatty():
        yield lambda text, done, total: None
        return
    from rich import console, progress

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task("starting", total=None)

    def show_compiling(record: logging.LogRecord) -> bool:
        bar.update(task, description=record.getMessage(), refresh=True)
        return True

    log = logging.getLogger("gpugrasp.compile")
    log.setLevel(logging.INFO)
    log.addFilter(show_compiling)
    try:
        with bar:
            yield lambda text, done, total: bar.update(
                task, description=text, completed=done, total=total
            )
    finally:
        log.removeFilter(show_compiling)
        log.setLevel(logging.NOTSET)


def _solution(result: Result) -> str:
    assert result.solution is not None
    if isinstance(result.by_label, dict):
        entries = [f"{label}={value}" for label, value in result.by_label.items()]
    else:
        entries = [str(entry) for entry in result.by_label or result.solution[: _SHOWN + 1]]
    more = f", ... ({len(result.solution)} in all; --json or --output gives them)"
    return ", ".join(entries[:_SHOWN]) + more * (len(entries) > _SHOWN)


def describe(result: Result) -> str:
    rows = [("instance", result.instance), ("problem", f"{result.problem}, {result.sense}")]
    if result.feasible:
        rows += [("objective", number(result.objective)), ("solution", _solution(result))]
    else:
        rows += [("objective", "none: no feasible solution was found")]
        rows += [("violated", violation) for violation in result.violations]
    if result.lower_bound is not None:
        rows.append(("lower bound", number(result.lower_bound)))
    found = "" if result.seconds_to_best is None else f", best at {result.seconds_to_best:.3f} s"
    if result.compile_seconds >= 0.05:
        found += f", and {result.compile_seconds:.1f} s to compile"
    rows += [
        ("status", f"{result.status} after {result.rounds} rounds"),
        ("time", f"{result.seconds:.3f} s{found}"),
        ("run", f"{result.backend}, batch size {result.batch_size}, seed {result.seed}"),
    ]
    return "\n".join(f"{name:12} {printable(value)}" for name, value in rows)


def maxsat_lines(result: Result) -> str:
    if result.solution is None:
        return "s UNSATISFIABLE" if result.status == "infeasible" else "s UNKNOWN"
    verdict = "OPTIMUM FOUND" if result.objective == 0 else "SATISFIABLE"
    return f"o {result.objective}\ns {verdict}\nv {''.join(map(str, result.solution.tolist()))}"


def table_row(outcome: Result | Failure | None, name_width: int) -> str:
    """Formats an outcome as a row of a batch's table. None gives the header."""
    if outcome is None:
        cells: tuple[object, ...] = ("instance", "objective", "status", "seconds", "rounds")
    elif isinstance(outcome, Failure):
        cells = (outcome.instance, "none", "error", "", "")
    else:
        cells = (
            outcome.instance,
            number(outcome.objective),
            outcome.status,
            f"{outcome.seconds:.3f}",
            outcome.rounds,
        )
    name, objective, status, seconds, rounds = map(printable, cells)
    return f"{name:{name_width}} {objective:>16}  {status:11} {seconds:>8} {rounds:>7}".rstrip()
