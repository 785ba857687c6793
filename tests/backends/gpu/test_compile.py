"""NVRTC compiles every kernel that Python can ask for, through CuPy and with CuPy's flags."""

import inspect
import os
import re

import pytest

from bench import sass
from gpugrasp.backends import nvrtc
from gpugrasp.backends.native.sources import cuda_module
from gpugrasp.problems import registry
from tests.support.helpers import MOST_SPILLED, ROOT, python

cupy = pytest.importorskip("cupy")

KERNELS = registry.kernels()
NAMES, PARTS = sorted(KERNELS), 4
CUDA_12 = ROOT / ".venv" / "cuda12"


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
def test_every_kernel_compiles_within_its_registers(architecture, part):
    reports = nvrtc.compile_kernels([KERNELS[name] for name in NAMES[part::PARTS]], architecture)
    assert [report.name for report in reports] == NAMES[part::PARTS]
    assert [report for report in reports if report.spilled > MOST_SPILLED[architecture]] == []


def with_cuda_12(code, *arguments):
    assert CUDA_12.exists(), "`make test-all` installs it"
    start = """if True:
        import ctypes, sys
        ctypes.CDLL("libnvrtc.so.12")
        from cupy_backends.cuda.libs.nvrtc import getVersion
        from gpugrasp.backends import nvrtc
        from gpugrasp.problems import registry
        chosen = [kernel for name, kernel in registry.kernels().items() if name in sys.argv]
        assert getVersion() == (12, 8)
    """
    libraries = CUDA_12 / "nvidia" / "cuda_nvrtc" / "lib"
    env = os.environ | {"PYTHONPATH": str(CUDA_12), "LD_LIBRARY_PATH": str(libraries)}
    return python("-c", f"{start.rstrip()}\n{code}", *arguments, env=env)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
def test_every_kernel_compiles_with_nvrtc_12_8(part):
    code = "print(len(nvrtc.compile_kernels(chosen, 'sm_80')))"
    assert int(with_cuda_12(code, *NAMES[part::PARTS])) == len(NAMES[part::PARTS])


@pytest.mark.slow
def test_nvrtc_12_8_refuses_a_flag_that_cupy_adds_too():
    code = "nvrtc.CUDA_OPTIONS += (sys.argv[1],); nvrtc.compile_kernels(chosen, 'sm_80')"
    with pytest.raises(AssertionError, match="defined more than once"):
        with_cuda_12(code, "--device-as-default-execution-space", "Best<Qap32>")


def test_the_flags_are_those_of_cupys_raw_module():
    source = inspect.getsource(cupy.cuda.compiler._compile_with_cache_cuda)
    assert re.findall(r"(?m)^    options \+= \((.*),\)$", source) == ["'-ftz=true'"]


@pytest.mark.parametrize("name", ["ByteLanes<Quadratic16>", "Tabu<Qap32>", "Weighting<SetCover64>"])
def test_loads_know_their_address_space(name):
    ptx = nvrtc.compile_text(cuda_module([KERNELS[name]]), "sm_80", "ptx")[0].decode()
    assert f".entry {KERNELS[name].entry_point}(" in ptx
    assert ptx.count("ld.shared") > 10
    assert ptx.count("ld.global.nc") > 10  # the model's arrays


def test_the_inner_loop_of_lane_sweeps_is_short():
    _, lines = sass.compiled(KERNELS["ByteLanes<Quadratic16>"], "sm_89")
    assert sass.lane_loop(lines) <= 35


def test_no_atomic_add_becomes_a_loop():
    _, lines = sass.compiled(KERNELS["Weighting<SetCover64>"], "sm_89")
    assert any("ATOMS.ADD" in line for line in lines)
    assert sass.swap_loops(lines) == 0


def test_the_workspace_is_never_read_by_generic_loads():
    ptx = nvrtc.compile_text(cuda_module([KERNELS["ByteLanes<Quadratic16>"]]), "sm_80", "ptx")[
        0
    ].decode()
    assert not re.search(r"\bld\.v4\.[usb]8\b", ptx)  # how a pack of masks would be
    assert re.search(r"\bld\.shared\.(v4\.[usb]8|[usb]32)\b", ptx)


@pytest.mark.parametrize("architecture", ["sm_75", pytest.param("sm_120", marks=pytest.mark.slow)])
def test_doctor_reports_the_figures_of_ptxas(architecture, cli, monkeypatch):
    names = {"Path<Qap32>", "Tabu<MaxSum32>"}
    monkeypatch.setattr(registry, "kernels", lambda: {name: KERNELS[name] for name in names})
    done = cli(f"doctor --compile {architecture}")
    assert done.code == 0
    assert f"2 kernels compiled for {architecture}; 0 spill" in done.out


def test_doctor_fails_if_a_kernel_does_not_compile(cli, monkeypatch):
    def broken(names):
        return cuda_module(names).replace("__syncthreads()", "sink()", 1)

    monkeypatch.setattr(nvrtc, "cuda_module", broken)
    monkeypatch.setattr(registry, "kernels", lambda: {"Best<Qap32>": KERNELS["Best<Qap32>"]})
    done = cli("doctor --compile sm_80")
    assert done.code == 3
    assert "sink" in done.err
