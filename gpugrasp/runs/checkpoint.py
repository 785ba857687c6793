"""Checkpoint files: a NumPy .npz archive with no pickles. docs/batches.md gives the layout."""

import json
import logging
import zipfile
import zlib
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.config import Config
from gpugrasp.core.problem import Problem, plain_solution
from gpugrasp.data.matrices import narrowest
from gpugrasp.engine.plan import Plan, plan_from_table, plan_table
from gpugrasp.errors import InputError
from gpugrasp.runs.files import PathLike, replacing
from gpugrasp.runs.snapshot import Snapshot, fingerprint

FORMAT_VERSION = 1
_LEAST_SECONDS = 1.0  # between periodic writes, which also get at most 5% of the time


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str
    instance: str | None
    seed: int
    batch_size: int
    plan: Plan
    islands: list[Snapshot]  # the run itself, and then its islands if it has any
    best_overall: list[Ints]  # the best solution, which a round that was cut short may have found

    @property
    def island_count(self) -> int:
        return max(1, len(self.islands) - 1)


def save(path: PathLike, checkpoint: Checkpoint) -> None:
    header = {
        "format": "gpugrasp checkpoint",
        "format_version": FORMAT_VERSION,
        "fingerprint": checkpoint.fingerprint,
        "instance": checkpoint.instance,
        "seed": checkpoint.seed,
        "batch_size": checkpoint.batch_size,
        "plan": plan_table(checkpoint.plan),
        "islands": [
            s.state | {"best": len(s.best), "pool": len(s.pool)} for s in checkpoint.islands
        ],
    }
    solutions = [
        x for s in checkpoint.islands for x in (*s.best, *s.pool)
    ] + checkpoint.best_overall
    entries = np.concatenate([*solutions, np.empty(0, np.int64)])
    with replacing(path) as file:
        np.savez(
            file,
            header=np.frombuffer(json.dumps(header).encode(), np.uint8),
            lengths=np.array([len(x) for x in solutions], np.int64),
            entries=entries.astype(narrowest(int(np.abs(entries).max(initial=0)))),
        )


def load(path: PathLike, problem: Problem, config: Config) -> Checkpoint:
    try:
        with zipfile.ZipFile(path) as archive:

            def member(name: str) -> Any:
                with archive.open(f"{name}.npy") as file:
                    return np.lib.format.read_array(file, allow_pickle=False)

            header = json.loads(member("header").tobytes())
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"it has format version {header['format_version']}, which is newer than this "
                    f"gpugrasp reads ({FORMAT_VERSION}); upgrade gpugrasp"
                )
            if header["fingerprint"] != fingerprint(problem):
                name = header["instance"] or "unnamed"
                raise InputError(f"it was made for another instance ({name}), with other data")
            ends = np.cumsum(member("lengths"))
            entries = member("entries").astype(np.int64)
        solutions = iter([plain_solution(problem, x) for x in np.split(entries, ends)[:-1]])
        islands = [
            Snapshot(state, *([next(solutions) for _ in range(state[k])] for k in ("best", "pool")))
            for state in header["islands"]
        ]
        given = {key: header[key] for key in ("fingerprint", "instance", "seed", "batch_size")}
        plan = plan_from_table(header["plan"], config)
        return Checkpoint(**given, plan=plan, islands=islands, best_overall=list(solutions))
    except InputError as error:
        reason = str(error)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        reason = str(error.strerror)
    except _DAMAGE:
        reason = "it is truncated or damaged, or is not a checkpoint"
    raise InputError(f"cannot resume from {path}: {reason}")


_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    StopIteration,
    MemoryError,
)


class CheckpointWriter:
    """Holds the latest state of a run, and writes it now and then."""

    def __init__(self, path: PathLike, checkpoint: Checkpoint) -> None:
        self._path, self._checkpoint = path, checkpoint
        self._due = 0.0
        self._warned = False

    def keep(self, islands: list[Snapshot]) -> None:
        self._checkpoint = replace(self._checkpoint, islands=islands)
        if perf_counter() >= self._due:
            self._write()

    def close(self, best: Ints | None) -> None:
        if best is not None:
            self._checkpoint = replace(self._checkpoint, best_overall=[best])
        self._write()

    def _write(self) -> None:
        began = perf_counter()
        try:
            save(self._path, self._checkpoint)
        except OSError as error:  # a full disk must not cost the run
            if not self._warned:
                message = "cannot write the checkpoint %s: %s"
                logging.getLogger("gpugrasp").warning(message, self._path, error.strerror)
            self._warned = True
        self._due = perf_counter() + max(_LEAST_SECONDS, 20 * (perf_counter() - began))
