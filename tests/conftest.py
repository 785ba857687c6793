import json
import os
import signal
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # test processes share the cores
os.environ.setdefault("OMP_NUM_THREADS", "1")

import hypothesis
import pytest

from bench import instances
from gpugrasp.backends.driver import gpu_count
from gpugrasp.cli import run

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


# A shell ignores Ctrl-C in its background jobs, and the processes that tests start would too.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and not gpu_count():
        pytest.skip("no CUDA device is visible")


@pytest.fixture
def data():
    if not instances.everything():
        pytest.skip(instances.MISSING)
    return instances.DATA


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        capfd.readouterr()
        code = run([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        records = [json.loads(row) for row in out.splitlines() if row.startswith("{")]
        return SimpleNamespace(code=code, out=out, err=err, records=records)

    return call


@pytest.fixture
def warned(caplog):
    """Gives the warnings since it was last called, as one text."""

    def text():
        found = "\n".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")
        caplog.clear()
        return found

    return text
