"""Saves and loads checkpoints, as NumPy archives without pickles. See docs/batches.md."""

import json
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
from gpugrasp.errors import InputError, warn
from gpugrasp.lazy import zipfile
from gpugrasp.runs.files import PathLike, replacing
from gpugrasp.runs.snapshot import Snapshot, fingerprint

FORMAT_VERSION = 1
_MIN_INTERVAL = 1.0  # At least this many seconds pass between two periodic writes.
_WRITING_SHARE = 0.05  # Periodic writes take at most this share of the time.
# Loading a damaged file may raise any of these, or zipfile.BadZipFile.
_LOAD_ERRORS = (
    *(zlib.error, OSError, EOFError, LookupError, ValueError, TypeError, RuntimeError),
    *(StopIteration, MemoryError),
)


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str
    instance: str | None
    seed: int
    batch_size: int
    plan: Plan
    islands: list[Snapshot]  # The run itself comes first, and then its islands if it has any.
    best_overall: list[Ints]  # This is the best solution, even if an unfinished round found it.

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
                raise InputError(
                    f"it was made for another instance ({header['instance'] or 'unnamed'}), "
                    "with other data"
                )
            ends = np.cumsum(member("lengths"))
            entries = member("entries").astype(np.int64)
        solutions = iter([plain_solution(problem, x) for x in np.split(entries, ends)[:-1]])
        islands = [
            Snapshot(state, *([next(solutions) for _ in range(state[k])] for k in ("best", "pool")))
            for state in header["islands"]
        ]
        return Checkpoint(
            header["fingerprint"],
            header["instance"],
            header["seed"],
            header["batch_size"],
            plan_from_table(header["plan"], config),
            islands,
            best_overall=list(solutions),
        )
    except InputError as error:
        reason = str(error)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        reason = str(error.strerror)
    except (*_LOAD_ERRORS, zipfile.BadZipFile):
        reason = "it is truncated or damaged, or is not a checkpoint"
    raise InputError(f"cannot resume from {path}: {reason}")


class CheckpointWriter:
    """Holds the latest state of a run, and writes it periodically."""

    def __init__(self, path: PathLike, checkpoint: Checkpoint) -> None:
        self._path, self._checkpoint = path, checkpoint
        self._due = 0.0
        self._warned = False

    def update(self, islands: list[Snapshot]) -> None:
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
        except OSError as error:  # A full disk must not end the run.
            if not self._warned:
                warn(f"cannot write the checkpoint {self._path}: {error.strerror}")
            self._warned = True
        self._due = perf_counter() + max(_MIN_INTERVAL, (perf_counter() - began) / _WRITING_SHARE)
