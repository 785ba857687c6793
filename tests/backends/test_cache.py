"""Compiled code is loaded only from where no one else can write, and compiling can be given up."""

import os
import resource
import sys
from pathlib import Path

import pytest

import gpugrasp as g
from gpugrasp.backends.native import cache, toolchain
from gpugrasp.runs.files import replacing
from tests.support.helpers import python

UNIT = toolchain.Unit("int seven() { return 7; }")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUGRASP_CACHE", str(tmp_path / "outer" / "cache"))
    return tmp_path / "outer" / "cache"


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("fault", ["others", "group", "owner"])
def test_a_library_that_another_user_could_replace_is_not_found(folder, level, fault):
    library = toolchain.build(UNIT)
    assert toolchain.find(UNIT.key) == library
    exposed = [library, *library.parents][level]
    if fault != "others" and os.geteuid():
        pytest.skip("only root can give a file away")
    if fault != "others":
        os.chown(exposed, *((12345, -1) if fault == "owner" else (-1, 12345)))
    exposed.chmod({"others": 0o757, "group": 0o775, "owner": 0o755}[fault])
    assert toolchain.find(UNIT.key) != library
    assert not cache.open_to_others(toolchain.build(UNIT))


def test_a_cache_is_made_safe_under_any_umask(folder):
    before = os.umask(0)
    try:
        library = toolchain.build(UNIT)
    finally:
        os.umask(before)
    assert folder in library.parents
    assert toolchain.find(UNIT.key) == library


def test_without_a_home_nothing_is_kept_in_the_working_folder(monkeypatch):
    for name in ("GPUGRASP_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os.path, "expanduser", str)
    assert cache.cache_directory() == cache.private_directory()


def test_cupy_keeps_its_code_in_memory_if_its_cache_is_shared(tmp_path, monkeypatch):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("CUPY_CACHE_IN_MEMORY", "0")
    for mode, in_memory in ((0o700, "0"), (0o777, "1")):
        tmp_path.chmod(mode)
        cache.guard_cupy_cache()
        assert os.environ["CUPY_CACHE_IN_MEMORY"] == in_memory


def test_a_cancelled_compiler_is_ended_and_its_path_may_hold_a_blank(folder, tmp_path, monkeypatch):
    compiler, began = tmp_path / "my compiler", tmp_path / "began"
    compiler.write_text(f"#!/bin/sh\necho $$ > {began}.new\nmv {began}.new {began}\nsleep 600\n")
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    with pytest.raises(KeyboardInterrupt):
        toolchain.build(UNIT, None, began.exists)
    with pytest.raises(ProcessLookupError):
        os.kill(int(began.read_text()), 0)


def test_a_full_disk_is_a_backend_error(folder):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8, before[1]))
    try:
        with pytest.raises(g.BackendError, match="cannot write"):
            toolchain.build(UNIT)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has files without a name")
def test_a_write_that_is_under_way_leaves_nothing_to_find(tmp_path):
    with replacing(tmp_path / "result") as file:
        file.write(b"whole")
        assert not list(tmp_path.iterdir())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="there is no such name")
def test_output_may_go_to_a_pipe():
    assert "6 7\n" in python(
        "-m", "gpugrasp", *["generate", "maxcut", "-n", "6", "-m", "7", "-o", "/dev/stdout"]
    )
