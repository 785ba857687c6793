"""`gpugrasp plot` draws one of the plots of `gpugrasp.plots` from result files."""

from gpugrasp import plots
from gpugrasp.cli.exits import printable
from gpugrasp.cli.inputs import Flags, problem_for
from gpugrasp.errors import InputError, check_choice
from gpugrasp.runs.output import read_results

_KINDS = ("convergence", "time-to-target", "reactive", "phases", "map")


def plot_files(flags: Flags) -> None:
    kind = flags["kind"]
    check_choice("kind", kind, _KINDS)
    path = flags["output"] or f"{kind}.png"
    results = [result for file in flags["results"] for result in read_results(file)]
    if kind == "convergence":
        plots.convergence(results, path)
    elif kind == "time-to-target":
        plots.time_to_target(results, path, target=flags["target"])
    elif kind == "phases":
        plots.phases(results, path)
    elif len(results) > 1:
        raise InputError(f"a {kind} plot shows one result, but there are {len(results)}")
    elif kind == "reactive":
        plots.reactive(results[0], path)
    elif flags["file"] is None:
        raise InputError("a map needs the instance's points; give --file")
    else:
        plots.site_map(problem_for(flags["file"], results[0], flags), results[0], path)
    print(printable(f"wrote {path}"))
