"""NVRTC compiles every kernel that Python can ask for, from the package's own headers."""

import pytest

from gpugrasp.backends import nvrtc
from gpugrasp.backends.catalog import cuda_source, kernel_names

pytest.importorskip("cupy")

NAMES, PARTS = sorted(kernel_names()), 4
ARCHITECTURES = ["sm_80", *(pytest.param(f"sm_{n}", marks=pytest.mark.slow) for n in (75, 90, 120))]


@pytest.mark.parametrize("part", range(PARTS))
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_every_kernel_compiles_and_none_spills(architecture, part):
    reports = nvrtc.compile_kernels(NAMES[part::PARTS], architecture)
    assert [report.name for report in reports] == NAMES[part::PARTS]
    assert [report for report in reports if report.spilled] == []


@pytest.mark.parametrize("architecture", ["sm_75", "sm_90", "sm_120"])
def test_doctor_reports_the_figures_of_ptxas(architecture, cli, monkeypatch):
    names = {"ByteLanes<Quadratic16>", "Tabu<Qap32>"}
    monkeypatch.setattr("gpugrasp.cli.doctor.kernel_names", lambda: names)
    done = cli(f"doctor --compile {architecture}")
    assert done.code == 0
    assert f"2 kernels compiled for {architecture}; 0 spill" in done.out


def test_doctor_fails_if_a_kernel_does_not_compile(cli, monkeypatch):
    monkeypatch.setattr(
        nvrtc, "cuda_source", lambda: cuda_source().replace("__syncthreads()", "sink()")
    )
    monkeypatch.setattr("gpugrasp.cli.doctor.kernel_names", lambda: {"Best<Qap32>"})
    done = cli("doctor --compile sm_80")
    assert done.code == 3
    assert "sink" in done.err
