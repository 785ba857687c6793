"""Reads a kernel's machine code for the GPU."""

import importlib.metadata
import re
import subprocess
import tempfile

from gpugrasp.backends import nvrtc
from gpugrasp.backends.native.sources import cuda_module


def compiled(kernel, architecture):
    """What ptxas says of it, and its labels and instructions, one on each line."""
    cubin, log = nvrtc.compile_text(cuda_module([kernel]), architecture)
    files = importlib.metadata.files("nvidia-cuda-nvdisasm")
    (tool,) = (file.locate() for file in files if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin + b"\0")  # CuPy drops the last byte, as if it were text
        file.flush()
        text = subprocess.check_output([tool, "--print-code", file.name], text=True)
    lines = re.findall(r"(?m)^(\.L_x_\d+:)|^\s+/\*[0-9a-f]+\*/\s+(.*;)", text)
    return nvrtc.report(kernel, log, architecture), ["".join(line) for line in lines]


def swap_loops(lines):
    return sum(bool(re.search(r"ATOM\S*\.CAS", line)) for line in lines)


def innermost_loops(lines):
    label, start = None, 0
    for at, line in enumerate(lines):
        if line.endswith(":"):
            label, start = line[:-1], at + 1
        elif "BRA" in line and f"({label})" in line:
            yield lines[start : at + 1]


def lane_loop(lines):
    """The instructions of the longest loop that adds neighbours into lanes of one byte."""
    loops = [loop for loop in innermost_loops(lines) if any("0x1010101" in op for op in loop)]
    return max(map(len, loops))
