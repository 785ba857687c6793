"""What `solve` shows: progress on standard error, and results on standard output."""

import logging
import sys
from collections import Counter
from typing import Any

from gpugrasp.cli.exits import printable
from gpugrasp.result import Failure, Result

_SHOWN = 40  # entries of a solution


def number(value: Any) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


class Bar(logging.Handler):
    """Does nothing unless standard error is a terminal. It also shows what is being compiled."""

    def __init__(self, shown: bool = True) -> None:
        super().__init__()
        self._compiling = logging.getLogger("gpugrasp.compile")
        self._progress: Any = None
        if shown and sys.stderr.isatty():
            from rich import console, progress

            self._progress = progress.Progress(
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=console.Console(stderr=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=sys.stdout.isatty(),
            )
            self._task = self._progress.add_task("starting", total=None)

    def __enter__(self) -> "Bar":
        if self._progress:
            self._progress.start()
            self._compiling.setLevel(logging.INFO)
            self._compiling.addHandler(self)
        return self

    def __exit__(self, *details: object) -> None:
        if self._progress:
            self._compiling.removeHandler(self)
            self._compiling.setLevel(logging.NOTSET)
            self._progress.stop()

    def emit(self, record: logging.LogRecord) -> None:
        self._progress.update(self._task, description=record.getMessage(), refresh=True)

    def update(self, text: str, done: float, total: float | None) -> None:
        if self._progress:
            self._progress.update(self._task, description=text, completed=done, total=total)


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


class Table:
    """A row for each result as it comes, so nothing piles up in memory."""

    def __init__(self, names: list[str]) -> None:
        self._width = min(40, max(8, *(len(name) + 3 for name in names)))

    def _row(self, *cells: object) -> str:
        name, objective, status, seconds, rounds = map(printable, cells)
        return f"{name:{self._width}} {objective:>16}  {status:11} {seconds:>8} {rounds:>7}"

    def header(self) -> str:
        return self._row("instance", "objective", "status", "seconds", "rounds")

    def row(self, outcome: Result | Failure) -> str:
        if isinstance(outcome, Failure):
            return self._row(outcome.instance, "none", "error", "", "").rstrip()
        objective = number(outcome.objective)
        seconds = f"{outcome.seconds:.3f}"
        return self._row(outcome.instance, objective, outcome.status, seconds, outcome.rounds)


def summary(counts: Counter[str], seconds: float, seed: int) -> str:
    parts = (
        ", ".join(f"{count} {what}" for what, count in counts.items() if count) or "nothing to do"
    )
    return f"{parts}; {seconds:.2f} s, seed {seed}"
