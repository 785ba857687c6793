"""The CUDA entry points, with their device branches, on host threads."""

import subprocess
import sys

import pytest

from gpugrasp.backends.native.sources import cuda_module
from gpugrasp.problems import registry
from tests.emulator.__main__ import faults
from tests.emulator.build import environment, library
from tests.support.helpers import ROOT, python

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "threads", [96, pytest.param(32, marks=SLOW), pytest.param(512, marks=SLOW)]
)
def test_every_kernel_equals_numpy(threads):
    assert list(faults(library(), threads)) == []


@SLOW
@pytest.mark.parametrize(
    ("sanitizer", "threads"), [("thread", 32), ("thread", 64), ("address", 128)]
)
def test_every_kernel_is_clean_under_sanitizers(sanitizer, threads):
    arguments = "-m", "tests.emulator", library(sanitizer), threads
    assert python(*arguments, env=environment(sanitizer)) == ""


@SLOW
@pytest.mark.parametrize(
    ("sanitizer", "right", "wrong", "report"),
    [
        (
            "thread",
            "team.sync();\n      if (team.leader()) mask[move]",
            "if (team.leader()) mask[move]",
            "data race",
        ),
        (
            "address",
            "mask(arena.take<Field>(m.n))",
            "mask(arena.take<Field>(0))",
            "heap-buffer-overflow",
        ),
    ],
    ids=["a barrier removed", "an array too short"],
)
def test_the_emulator_catches_a_fault(sanitizer, right, wrong, report):
    kernel = "Best<Quadratic32>"
    source = cuda_module([registry.kernels()[kernel]])
    assert source.count(right) == 1
    broken = library(sanitizer, source.replace(right, wrong), [kernel])
    command = [sys.executable, "-m", "tests.emulator", broken, "64", kernel]
    done = subprocess.run(
        command, env=environment(sanitizer), cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert report in done.stderr
