"""Plots of runs, which need the extra `plot`.

Each function returns a Matplotlib figure, and saves it if it is given a path. None of them changes
the state of pyplot.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.core import queries
from gpugrasp.core.problem import Problem, plain_solution
from gpugrasp.errors import InputError, check_number, require
from gpugrasp.result import Result
from gpugrasp.runs.files import PathLike, check_writable, replacing

__all__ = ["convergence", "phases", "reactive", "site_map", "time_to_target"]

Results: TypeAlias = Result | Iterable[Result]
Target: TypeAlias = PathLike | None

_PHASES = ("initial", "local_search", "relinking", "post_optimization", "migration", "islands")
_MAX_NAMES = 30  # A legend or a map shows at most this many names.
_SUFFIXES = (".png", ".svg", ".pdf")


def check_path(path: Target) -> None:
    require("matplotlib.figure", "plot", "a plot")
    if path is not None:
        if Path(path).suffix.lower() not in _SUFFIXES:
            raise InputError(f"cannot write {path}: the name must end in {', '.join(_SUFFIXES)}")
        check_writable(path)


def _text(label: object) -> str:
    """Keeps Matplotlib from reading a label as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(label)).replace("$", r"\$")


def _axes(path: Target, title: object, x: str, y: str, height: float = 4.5) -> Any:
    check_path(path)
    figure = require("matplotlib.figure", "plot", "a plot").Figure(
        (7.5, height), layout="constrained"
    )
    axes = figure.subplots()
    axes.set(title=_text(title), xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(alpha=0.2)
    return axes


def _log_seconds(axes: Any) -> None:
    """Makes the time axis logarithmic, with plain numbers, since powers of ten would overlap."""
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    labelled = axes.xaxis.get_minor_formatter()
    labelled.set_axis(axes.xaxis)

    def label(value: float, _: int) -> str:
        labelled.set_locs()
        return f"{value:g}" if labelled(value) else ""

    axes.xaxis.set_minor_formatter(label)


def _finish(
    axes: Any, path: Target, legend: Iterable[tuple[Any, object]] = (), title: str | None = None
) -> Any:
    if entries := list(legend)[:_MAX_NAMES]:
        shown = axes.figure.legend(
            [handle for handle, _ in entries],
            ["name"] * len(entries),
            loc="outside right upper",
            frameon=False,
            title=title,
        )
        for text, (_, label) in zip(shown.get_texts(), entries, strict=True):
            # `legend` itself would hide a label that starts with an underscore.
            text.set_text(_text(label))
    if path is not None:
        try:
            with replacing(path) as file:
                axes.figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=140)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
    return axes.figure


def _listed(results: Results) -> list[Result]:
    listed = [results] if isinstance(results, Result) else list(results)
    if not all(isinstance(result, Result) for result in listed):
        raise InputError("expected a Result, or a list of them")
    if not any(result.history for result in listed):
        raise InputError("there is nothing to plot: no run found a feasible solution")
    return listed


def _names(results: list[Result]) -> list[str]:
    return list(dict.fromkeys(result.instance or result.problem for result in results))


def _progress(results: list[Result], path: Target) -> tuple[Any, list[tuple[Result, Any, Any]]]:
    """Objectives of different instances share an axis as gaps to each run's own best."""
    names = _names(results)
    y = f"objective ({results[0].sense}d)" if len(names) == 1 else "gap to the run's best, %"
    axes = _axes(path, names[0] if len(names) == 1 else f"{len(names)} instances", "seconds", y)
    _log_seconds(axes)
    curves = []
    for result in results:
        if result.history:
            seconds, values = np.array(
                [(max(s.seconds, 1e-5), s.objective) for s in result.history]
            ).T
            gaps = 100 * np.abs(values - values[-1]) / (abs(values[-1]) or 1)
            curves.append((result, seconds, values if len(names) == 1 else gaps))
    return axes, curves


def convergence(results: Results, path: Target = None) -> Any:
    """Returns a figure of the best objective against time, with a line for each run.

    Parameters
    ----------
    results
        One result or several.
    path
        The file in which to save the figure, if any.
    """
    results = _listed(results)
    axes, curves = _progress(results, path)
    legend = []
    for result, seconds, values in curves:
        (line,) = axes.step([*seconds, result.seconds], [*values, values[-1]], where="post")
        axes.plot(seconds[-1], values[-1], "o", color=line.get_color())
        legend.append(
            (line, f"seed {result.seed}" if len(_names(results)) == 1 else result.instance)
        )
    return _finish(axes, path, legend)


def phases(results: Results, path: Target = None) -> Any:
    """Returns a figure of each improvement, marked by the phase that found it.

    Parameters
    ----------
    results
        One result or several.
    path
        The file in which to save the figure, if any.
    """
    axes, curves = _progress(_listed(results), path)
    points: dict[str, list[tuple[float, float]]] = {phase: [] for phase in _PHASES}
    for result, seconds, values in curves:
        axes.step(seconds, values, where="post", color="0.75", linewidth=1)
        for step, time, value in zip(result.history, seconds, values, strict=True):
            points.setdefault(step.phase, []).append((time, value))
    legend = [
        (
            axes.scatter(*np.array(found).T, color=f"C{at}", marker="Dos^vP"[at % 6], zorder=3),
            f"{phase.replace('_', ' ')} ({len(found)})",
        )
        for at, (phase, found) in enumerate(points.items())
        if found
    ]
    return _finish(axes, path, legend, "found by")


def time_to_target(results: Results, path: Target = None, *, target: float | None = None) -> Any:
    """Returns a figure of the share of runs that have reached a target, against time.

    Parameters
    ----------
    results
        The results of runs with different seeds. Each instance and `Result.strategy` gets a curve.
    path
        The file in which to save the figure, if any.
    target
        The objective to reach. The default is the worst final one among each instance's runs.
    """
    check_number("target", target)
    results = _listed(results)
    axes = _axes(path, "Time to target", "seconds", "share of runs that reached it")
    _log_seconds(axes)
    axes.set_ylim(0, 1.03)
    legend = []
    for name in _names(results):
        runs = [result for result in results if (result.instance or result.problem) == name]
        sign = -1 if runs[0].sense == "maximize" else 1
        finals = [sign * run.objective for run in runs if run.objective is not None]
        cutoff = max(finals, default=0) if target is None else sign * target
        strategies = list(dict.fromkeys(run.strategy for run in runs))
        for strategy in strategies:
            alike = [run for run in runs if run.strategy == strategy]
            steps = ([s for s in run.history if sign * s.objective <= cutoff] for run in alike)
            times = sorted(max(reached[0].seconds, 1e-5) for reached in steps if reached)
            ends = [*times[:1], *times, max(run.seconds for run in alike)]
            shares = np.minimum(np.arange(len(ends)), len(times)) / len(alike)
            (line,) = axes.step(ends, shares, where="post")
            title = f"{name} ({strategy})" if len(strategies) > 1 else name
            legend.append((line, f"{title}, {sign * cutoff:.10g}: {len(times)} of {len(alike)}"))
    return _finish(axes, path, legend)


def reactive(result: Result, path: Target = None) -> Any:
    """Returns a figure of the probability of each construction parameter, round by round.

    Parameters
    ----------
    result
        The result of a run with a reactive construction.
    path
        The file in which to save the figure, if any.
    """
    if not isinstance(result, Result) or not result.reactive:
        raise InputError(
            "the result has no reactive probabilities; use the construction 'reactive'"
        )
    record = result.reactive
    axes = _axes(path, result.instance or result.problem, "round", "probability")
    count = len(record["values"])
    shares = np.array([[1 / count] * count, *record["probabilities"]])
    areas = axes.stackplot([0, *record["rounds"]], shares.T, alpha=0.85)
    axes.set(xlim=(0, record["rounds"][-1]), ylim=(0, 1))
    axes.xaxis.get_major_locator().set_params(integer=True)
    legend = zip(areas[::-1], (f"{value:g}" for value in record["values"][::-1]), strict=True)
    return _finish(axes, path, legend, record["parameter"])


def site_map(problem: Problem, result: Result, path: Target = None) -> Any:
    """Returns a map of a tour, a tree, or the chosen sites with each customer joined to its own.

    Parameters
    ----------
    problem
        An instance that was made from points.
    result
        The result for that instance.
    path
        The file in which to save the figure, if any.
    """
    if not isinstance(problem, Problem) or (located := queries.coordinates(problem)) is None:
        raise InputError("a map needs a problem that was made from points")
    if result.solution is None:
        raise InputError("there is nothing to plot: the result has no feasible solution")
    chosen, (customers, sites, metric) = plain_solution(problem, result.solution), located
    globe = metric == "great-circle"
    links = queries.links(problem, chosen)
    count = f"{len(chosen)} chosen" if links is None else f"{len(links)} edges"
    title = f"{result.instance or result.problem}: {count}, objective {result.objective:.8g}"
    axes = _axes(path, title, *(("longitude", "latitude") if globe else ("x", "y")), height=6.5)
    columns = [1, 0] if globe else [0, 1]
    customers, sites = (
        np.pad(points, ((0, 0), (0, 1)))[:, columns] for points in (customers, sites)
    )
    axes.set_aspect(
        1 / max(np.cos(np.radians(customers[:, 1].mean())), 0.1) if globe else 1, "datalim"
    )
    colours: Any = "0.55"
    lines = require("matplotlib.collections", "plot", "a plot").LineCollection
    if links is not None:
        axes.add_collection(
            lines(sites[links], colors="C0", linewidths=np.clip(40 / len(sites) ** 0.5, 0.2, 1.5))
        )
    if (served := queries.details(problem, chosen).get("assignment")) is not None:
        colours = [f"C{rank % 10}" for rank in np.searchsorted(chosen, served)]
        segments = np.stack([customers, sites[served]], axis=1)
        axes.add_collection(lines(segments, colors=colours, linewidths=0.6, alpha=0.45))
    axes.scatter(*customers.T, s=np.clip(4000 / len(customers), 1, 24), c=colours, linewidths=0)
    if links is None:
        axes.scatter(
            *sites[chosen].T,
            s=np.clip(4000 / len(chosen), 12, 170),
            marker="*",
            c="black",
            linewidths=0,
            zorder=3,
        )
    for at in chosen if len(chosen) <= _MAX_NAMES else ():
        label = _text(problem.labels[at] if problem.labels else at)

        axes.annotate(
            label,
            sites[at],
            (7, 6),
            textcoords="offset points",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
        )
    return _finish(axes, path)
