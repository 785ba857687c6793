"""The commands and their flags. Each imports what it needs when it runs, so --help is quick."""

import inspect
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from gpugrasp.cli.exits import printable
from gpugrasp.errors import InputError, check_choice
from gpugrasp.problems import registry
from gpugrasp.strategies.names import ConstructionName, RelinkingName, SearchName
from gpugrasp.version import VERSION

app = typer.Typer(
    help="Batched GRASP with path-relinking, for GPUs and CPUs.",
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)

_PROBLEMS = ", ".join(registry.names())
_SIZED = ", ".join(name for name in registry.names() if registry.entry(name).sized)
_EITHER_SENSE = ", ".join(name for name in registry.names() if registry.entry(name).either_sense)
# --help lists the flags under these topics, and any other flag under "Other".
_TOPICS = {
    "What the file holds": (
        *("problem", "format", "instance", "size", "terminals", "prizes", "maximize", "minimize"),
        *("metric", "distance_rounding", "columns", "sheet", "encoding"),
        *("start", "end", "path", "directed"),
    ),
    "When to stop": ("time_limit", "rounds", "target", "stall"),
    "What to write": ("output", "json", "plot", "maxsat_output"),
    "Where to start": ("seed", "initial", "checkpoint", "resume"),
    "Where to run": (
        "backend",
        "device",
        "threads",
        "batch_size",
        "islands",
        "devices",
        "scheduler",
    ),
    "How to search": ("construction", "local_search", "relinking", "preset", "config"),
}


class _HelpByTopic(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        arguments = [each.name for each in self.params if each.param_type_name == "argument"]
        for topic, names in {"Arguments": arguments, **_TOPICS, "Other": list(records)}.items():
            if rows := [records.pop(name) for name in names if records.get(name)]:
                with formatter.section(topic):
                    formatter.write_dl(rows)


def _flag(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def _one_of(names: Any) -> Any:
    return _flag(f"One of {', '.join(get_args(names))}.", "NAME")


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  gpugrasp {line}" for line in lines)


FormatName = Annotated[str | None, _flag("The file's layout, where that is left open.", "NAME")]
Size = Annotated[int | None, _flag(f"The number to choose, for {_SIZED}.", "P")]
RoundingRule = Annotated[str | None, _flag("Round distances: none, nearest, floor or up.", "RULE")]
Metric = Annotated[str | None, _flag("For points: great-circle, or any of SciPy's.", "NAME")]
Encoding = Annotated[str | None, _flag("For text that is not Unicode, such as cp1250.", "NAME")]
Columns = Annotated[
    str | None, _flag("The roles of a table's columns, as in demand=POP2020.", "ROLE=NAME,...")
]
Sheet = Annotated[str | None, _flag("The sheet to read, if a workbook has several.", "NAME")]
Json = Annotated[bool, _flag("Print one JSON object a line.", None, "--json")]


def _reading_flags(
    *,
    problem: Annotated[
        str | None, _flag(f"Where the file leaves it open: {_PROBLEMS}.", "NAME")
    ] = None,
    format: FormatName = None,
    instance: Annotated[int | None, _flag("The K-th instance of a file, from 1.", "K")] = None,
    size: Size = None,
    terminals: Annotated[
        str | None, _flag("For steiner: a,b,c or a file that lists them.", "LIST")
    ] = None,
    prizes: Annotated[
        str | None, _flag("For pcst: a=5,b=2 or a file of two columns.", "LIST")
    ] = None,
    start: Annotated[
        str | None, _flag("For tsp: the first city's name, or number from 1.", "CITY")
    ] = None,
    end: Annotated[
        str | None, _flag("For tsp: the last city, which makes it a path.", "CITY")
    ] = None,
    path: Annotated[
        bool | None, _flag("For tsp: do not return to the start.", None, "--path")
    ] = None,
    directed: Annotated[
        bool | None, _flag("For tsp: whether edges run one way.", None, "--directed/--undirected")
    ] = None,
    distance_rounding: RoundingRule = None,
    metric: Metric = None,
    maximize: Annotated[bool, _flag(f"Maximise; for {_EITHER_SENSE}.", None, "--maximize")] = False,
    minimize: Annotated[bool, _flag(f"Minimise; for {_EITHER_SENSE}.", None, "--minimize")] = False,
    encoding: Encoding = None,
    columns: Columns = None,
    sheet: Sheet = None,
) -> None:
    """These parameters are the flags that say how to read an instance's file."""


def _reads_instances(command: Any) -> Any:
    """Makes Typer see those flags in the place of the command's `**reading`."""
    *own, _ = inspect.signature(command).parameters.values()
    shared = inspect.signature(_reading_flags).parameters.values()
    command.__signature__ = inspect.Signature([*own, *shared])
    command.__annotations__ |= _reading_flags.__annotations__
    return command


def _version(asked: bool) -> None:
    if asked:
        print(f"gpugrasp {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command(
    cls=_HelpByTopic,
    epilog=_examples(
        "solve examples/towns.csv --problem pmedian --size 4 -o depots.json",
        "solve examples/towns.csv --problem tsp --time-limit 1 --plot tour.png",
    ),
)
@_reads_instances
def solve(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Files, folders, or - for standard input."),
    ],
    time_limit: Annotated[float | None, _flag("Seconds for each instance.", "S")] = None,
    rounds: Annotated[int | None, _flag("Stop after N rounds in all.", "N")] = None,
    target: Annotated[float | None, _flag("Stop at an objective this good.", "V")] = None,
    stall: Annotated[int | None, _flag("Stop after N rounds without improvement.", "N")] = None,
    seed: Annotated[int | None, _flag("By default, one is drawn and reported.", "N")] = None,
    batch_size: Annotated[int | None, _flag("Trajectories in a round.", "B")] = None,
    threads: Annotated[
        int | None, _flag("For the cpu back end; all cores by default.", "N")
    ] = None,
    backend: Annotated[str, _flag("auto, cuda, cpu, numpy, cupy or torch.", "NAME")] = "auto",
    device: Annotated[str | None, _flag("A GPU's number, or a PyTorch device.", "D")] = None,
    construction: Annotated[str | None, _one_of(ConstructionName)] = None,
    local_search: Annotated[str | None, _one_of(SearchName)] = None,
    relinking: Annotated[str | None, _one_of(RelinkingName)] = None,
    preset: Annotated[str | None, _flag("default, or chapter for plain GRASP.", "NAME")] = None,
    config: Annotated[str | None, _flag("Strategy parameters.", "FILE.toml")] = None,
    initial: Annotated[str | None, _flag("Start from a result or a solution.", "RESULT")] = None,
    checkpoint: Annotated[str | None, _flag("Keep the run's state here.", "FILE")] = None,
    resume: Annotated[
        str | None, _flag("Continue from a checkpoint, or from a batch's output file.", "FILE")
    ] = None,
    islands: Annotated[int | None, _flag("Run one instance as N islands.", "N")] = None,
    devices: Annotated[
        str | None, _flag("Start a worker on each: all, 0,1 or cpu,cpu.", "LIST")
    ] = None,
    scheduler: Annotated[str | None, _flag("Join this Dask cluster.", "ADDRESS")] = None,
    json: Json = False,
    output: Annotated[
        str | None,
        _flag("A .json, .jsonl or .csv file, or .sol for HiGHS.", "FILE", "--output", "-o"),
    ] = None,
    plot: Annotated[
        str | None, _flag("Draw a map of point data, or else the convergence.", "FILE.png")
    ] = None,
    maxsat_output: Annotated[
        bool, _flag("Print the MaxSAT Evaluation's o, s and v lines.", None, "--maxsat-output")
    ] = False,
    **reading: Any,
) -> int:
    """Solve instances.

    The first stop rule to fire ends a run. With none, it ends after 6 rounds without
    improvement, or after 60 s.
    """
    flags = locals() | reading
    from gpugrasp.cli.solve import solve_files

    return solve_files(flags)


@app.command(cls=_HelpByTopic, epilog=_examples("check examples/towns.csv depots.json"))
@_reads_instances
def check(
    file: Annotated[str, typer.Argument(metavar="FILE", help="The instance.")],
    result: Annotated[
        str, typer.Argument(metavar="RESULT", help="A result file, or a published solution.")
    ],
    json: Json = False,
    **reading: Any,
) -> int:
    """Evaluate a solution from the instance's own data.

    Exits with 1 if it is infeasible, or does not have the objective that it claims.
    """
    flags = locals() | reading
    from gpugrasp.cli.check import check_files

    return check_files(flags)


@app.command()
def generate(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help=f"{_PROBLEMS}.")],
    n: Annotated[
        int, _flag("Vertices, variables, items, customers, columns or jobs.", "N", "--n", "-n")
    ] = 100,
    m: Annotated[
        int | None, _flag("Edges, couplers, clauses, sites, rows or agents.", "M", "--m", "-m")
    ] = None,
    density: Annotated[float | None, _flag("For max-cut, QUBO and set cover.", "SHARE")] = None,
    size: Size = None,
    seed: Annotated[int, _flag("0 by default.", "N")] = 0,
    output: Annotated[
        str | None, _flag("Standard output by default.", "FILE", "--output", "-o")
    ] = None,
) -> None:
    """Write a random instance, in a standard format."""
    from gpugrasp.formats.generators import instance_text
    from gpugrasp.runs.files import check_writable, replacing

    if output is None:
        for piece in instance_text(problem, n, m, density, size, seed):
            print(piece, end="")
        return
    check_writable(output)
    with replacing(output) as file:
        file.writelines(p.encode() for p in instance_text(problem, n, m, density, size, seed))


@app.command()
def plot(
    results: Annotated[list[str], typer.Argument(metavar="RESULT...", help="Result files.")],
    kind: Annotated[
        str, _flag("convergence (the default), time-to-target, reactive, phases or map.", "NAME")
    ] = "convergence",
    output: Annotated[
        str | None,
        _flag("A .png, .svg or .pdf file; KIND.png by default.", "FILE", "--output", "-o"),
    ] = None,
    target: Annotated[
        float | None, _flag("For time-to-target; by default what every run reached.", "V")
    ] = None,
    file: Annotated[str | None, _flag("The instance, for a map.", "FILE")] = None,
    format: FormatName = None,
    distance_rounding: RoundingRule = None,
    metric: Metric = None,
    encoding: Encoding = None,
    columns: Columns = None,
    sheet: Sheet = None,
) -> None:
    """Draw what happened in one or several runs."""
    flags = dict(locals())
    from gpugrasp import plots
    from gpugrasp.cli.inputs import problem_for
    from gpugrasp.runs.output import read_results

    check_choice("kind", kind, ("convergence", "time-to-target", "reactive", "phases", "map"))
    path = output or f"{kind}.png"
    runs = [result for name in results for result in read_results(name)]
    if kind == "convergence":
        plots.convergence(runs, path)
    elif kind == "time-to-target":
        plots.time_to_target(runs, path, target=target)
    elif kind == "phases":
        plots.phases(runs, path)
    elif len(runs) > 1:
        raise InputError(f"a {kind} plot shows one result, but there are {len(runs)}")
    elif kind == "reactive":
        plots.reactive(runs[0], path)
    elif file is None:
        raise InputError("a map needs the instance's points; give --file")
    else:
        plots.site_map(problem_for(file, runs[0], flags), runs[0], path)
    print(printable(f"wrote {path}"))


@app.command()
def doctor(
    architecture: Annotated[
        str | None, _flag("Compile every kernel for it; needs no GPU.", "sm_80", "--compile")
    ] = None,
    backend: Annotated[str | None, _flag("Check this back end alone.", "NAME")] = None,
    device: Annotated[str | None, _flag("A GPU's number, or a PyTorch device.", "D")] = None,
    benchmark: Annotated[
        bool, typer.Option("--benchmark", help="Time the GPU against the CPU, for about a minute.")
    ] = False,
) -> int:
    """List back ends and devices, and check every kernel against NumPy."""
    from gpugrasp.cli.doctor import benchmark_report, compile_report, report

    if benchmark:
        return benchmark_report(backend, device)
    return compile_report(architecture) if architecture else report(backend, device)
