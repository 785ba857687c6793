"""Compiles the text that NVRTC gets, for the emulator. Libraries are cached by their source."""

import fcntl
import hashlib
import os
import subprocess
from pathlib import Path

from gpugrasp.backends.native.sources import cuda_module
from gpugrasp.problems import registry

HERE = Path(__file__).parent
CACHE = HERE.parent.parent / "build" / "emulator"
COMPILER = os.environ.get("CXX", "g++")
SANITIZERS = {
    "plain": [],
    "thread": ["-fsanitize=thread"],
    "address": ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    # Not a check: it borrows the sanitizer's call before each load, to count them.
    "counting": ["-O2", "-fsanitize=kernel-address"],
}
_HOOKS = "".join(
    f"""extern "C" __attribute__((no_sanitize_address)) void __asan_{kind}{size}_noabort(char* at)
    {{ {"emulator_load(at);" * (kind == "load")} }}\n"""
    for kind in ("load", "store")
    for size in (1, 2, 4, 8, 16, "N")
)
_ENTRY = """
static const emulator::Registration entry{at}({{
    "{entry}", [](const void* launch) {{ {entry}(*static_cast<const gg::Launch*>(launch)); }},
    sizeof(gg::Launch), sizeof({kernel}) / 8, gg::signature<{kernel}>}});
"""


def library(sanitizer="plain", source=None, names=None, kernels=None):
    kernels = kernels or [registry.kernels()[name] for name in sorted(names or registry.kernels())]
    signature = (HERE / "signature.h").read_text()
    signature = signature.replace("#pragma once", "").replace('#include "backends/platform.h"', "")
    text = '#include "device.h"\n' + (source or cuda_module(kernels)) + signature
    if sanitizer == "counting":
        text += f'extern "C" void emulator_load(const char*);\n{_HOOKS}'
        text += "".join(
            f'extern "C" __attribute__((no_sanitize_address)) void __asan_{name}() {{}}\n'
            for name in ("handle_no_return", "before_dynamic_init", "after_dynamic_init")
        )
    for at, kernel in enumerate(kernels):
        text += _ENTRY.format(at=at, entry=kernel.entry_point, kernel=kernel.type)
    own = "".join((HERE / name).read_text() for name in ("device.h", "runtime.cpp", "build.py"))
    path = CACHE / f"{sanitizer}-{hashlib.sha256((text + own).encode()).hexdigest()[:16]}.so"
    CACHE.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".cpp").open("a") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # test processes share the cache
        if not path.exists():
            path.with_suffix(".cpp").write_text(text)
            common = [COMPILER, "-std=c++17", "-fPIC", "-fno-strict-aliasing", f"-I{HERE}"]
            runtime, made = path.with_suffix(".o"), path.with_suffix(".tmp")
            subprocess.run([*common, "-O2", "-c", HERE / "runtime.cpp", "-o", runtime], check=True)
            flags = [
                *SANITIZERS[sanitizer],
                "-fno-exceptions",
                "-shared",
                "-pthread",
                "-Wl,-Bsymbolic",
            ]
            subprocess.run([*common, *flags, file.name, runtime, "-o", made], check=True)
            made.rename(path)
    return path


def environment(sanitizer):
    """For a Python process that loads a library built with this sanitizer."""
    names = [{"thread": "libtsan.so", "address": "libasan.so"}[sanitizer], "libstdc++.so"]
    found = (subprocess.check_output([COMPILER, f"-print-file-name={n}"], text=True) for n in names)
    return os.environ | {
        "LD_PRELOAD": " ".join(path.strip() for path in found),
        "OPENBLAS_NUM_THREADS": "1",
        "ASAN_OPTIONS": "detect_leaks=0",
        # The sanitizer guesses the size of a library's thread-local block, and may guess wildly.
        "TSAN_OPTIONS": "halt_on_error=1 ignore_noninstrumented_modules=1 intercept_tls_get_addr=0",
    }
