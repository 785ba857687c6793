"""Groups the options of --help by topic."""

from typing import Any

from typer.core import TyperCommand

_TOPICS = {
    "What the file holds": (
        *("problem", "format", "instance", "size", "terminals", "prizes", "maximize", "minimize"),
        *("metric", "distance_rounding", "columns", "sheet", "encoding"),
        *("start", "end", "path", "directed"),
    ),
    "When to stop": ("time_limit", "rounds", "target", "stall"),
    "What to write": ("output", "as_json", "plot", "maxsat_output"),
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


class ByTopic(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        arguments = [each.name for each in self.params if each.param_type_name == "argument"]
        for topic, names in {"Arguments": arguments, **_TOPICS, "Other": list(records)}.items():
            if rows := [records.pop(name) for name in names if records.get(name)]:
                with formatter.section(topic):
                    formatter.write_dl(rows)
