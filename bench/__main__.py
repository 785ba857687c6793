"""Runs benchmarks, and writes their tables into copies of the manual's pages of figures."""

import argparse
import re
import sys
from pathlib import Path

import gpugrasp
from bench import (
    deadlines,
    deltas,
    gpu,
    instances,
    kernels,
    own,
    quality,
    races,
    scaling,
    startup,
    tours,
)
from bench.harness import Settings

BENCHMARKS = {
    function.__name__: function
    for function in (
        *(quality.targets, races.races, races.dense, quality.sweep, quality.long, quality.ablation),
        *(tours.tours, tours.triples),
        *(own.own, deltas.deltas, gpu.gpu),
        *(kernels.sweeps, kernels.limits, startup.startup),
        *(scaling.threads, scaling.sizes, scaling.batches, scaling.many, deadlines.deadlines),
    )
}


PAGES = ("benchmarks.md", "scaling.md", "benchmark-rows.md")


def _fill(page, mark, content):
    before, start, rest = page.read_text().partition(f"<!-- {mark} -->\n")
    if start:
        page.write_text(before + start + content + rest[rest.index("<!-- end -->") :])


def main():
    listed = "\n".join(f"  {name:10}{function.__doc__}" for name, function in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "python -m bench",
        description=__doc__,
        epilog=listed,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument(
        "names", nargs="+", choices=["all", *BENCHMARKS], metavar="NAME", help="all, or those below"
    )
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="a pattern for the names of instances")
    parser.add_argument(
        "--out",
        type=Path,
        default=instances.ROOT / "build" / "bench",
        help="docs, to update the manual",
    )
    given = parser.parse_args()
    if not instances.everything():
        sys.exit(instances.MISSING)
    settings = Settings(
        given.backend,
        range(1, given.seeds + 1),
        range(1, given.peer_seeds + 1),
        given.only,
        given.out,
    )
    pages = [given.out / name for name in PAGES]
    given.out.mkdir(parents=True, exist_ok=True)
    for page in pages:
        if not page.exists():  # without the manual's figures, which are from another machine
            manual = (instances.ROOT / "docs" / page.name).read_text()
            page.write_text(re.sub(r"(?s)(<!-- \w+ -->\n).*?(<!-- end -->)", r"\1\2", manual))
    for kind in instances.FAMILIES:  # imports, and on a GPU compilation, are not timed
        settings.solve(
            gpugrasp.generate(kind.replace("diversity", "maxsum-diversity"), 150), rounds=2
        )
    for name in BENCHMARKS if "all" in given.names else given.names:
        found = BENCHMARKS[name](settings)
        # A benchmark gives one table, or a summary and then its rows.
        summary, rows = (found, found) if isinstance(found, str) else found
        texts = summary, summary, rows
        print(*dict.fromkeys(texts), sep="\n", flush=True)
        for page, text in zip(pages, texts, strict=True):
            _fill(page, name, text)
            _fill(page, "machine", f"{settings.machine()}.\n")


if __name__ == "__main__":
    main()
