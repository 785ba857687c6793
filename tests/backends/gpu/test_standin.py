"""The stand-in is strict, and what it imitates exists in the real CuPy."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import gpugrasp as g
from gpugrasp.backends import open_backend
from gpugrasp.backends.arguments import LAUNCH
from tests.emulator import standin
from tests.emulator.build import library
from tests.support.truth import KINDS

cupy = pytest.importorskip("cupy")


def test_what_a_device_would_refuse_is_refused():
    with standin.installed(library()) as gpu:
        backend, launch = open_backend("cuda"), np.zeros(1, np.dtype(LAUNCH))
        array, kernel = backend.arange(4), standin.RawKernel("gg_Best_Qap32")
        for error, message, call in [
            (TypeError, "Implicit conversion", lambda: np.asarray(array)),
            (TypeError, "Unsupported type", lambda: array + np.arange(4)),
            (TypeError, "must be on the device", lambda: backend.kernels.address(np.arange(4))),
            (
                TypeError,
                f"takes {launch.nbytes} bytes",
                lambda: kernel((1,), (32,), (np.int32(1),)),
            ),
            (TypeError, "not live memory", lambda: kernel((1,), (32,), (launch,))),
            (RuntimeError, "block", lambda: kernel((1,), (2048,), (launch,))),
            (
                RuntimeError,
                "shared memory",
                lambda: kernel((1,), (32,), (launch,), shared_mem=50_000),
            ),
            (TypeError, "does not support", lambda: gpu.cupy.add.at(array, array, array)),
        ]:
            with pytest.raises(error, match=message):
                call()


def test_the_imitated_interface_exists():
    for name in ("asarray", "asnumpy", "empty"):
        ours, theirs = (
            list(inspect.signature(getattr(m, name)).parameters) for m in (standin, cupy)
        )
        assert ours[:2] == theirs[: min(len(ours), 2)]
    for name in ("ndarray", "RawKernel", "RawModule", "Device"):
        real = getattr(cupy.cuda if name == "Device" else cupy, name)
        offered = {key for key in vars(getattr(standin, name)) if not key.startswith("_")}
        assert offered <= set(dir(real))
    assert all(word in cupy.RawModule.__doc__ for word in ("code", "options"))
    assert hasattr(cupy.cuda.Device, "__enter__")
    assert r"grid, block, args, \*, shared_mem=0" in cupy.RawKernel.__call__.__doc__
    assert callable(cupy.add.at)
    assert callable(cupy.cuda.MemoryPool.free_bytes)
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    binary = Path(
        inspect.getfile(inspect.getmodule(cupy.cuda.runtime.getDeviceProperties))
    ).read_bytes()
    assert all(key.encode() in binary for key in standin.PROPERTIES)


def test_cupy_has_every_function_that_the_array_code_calls():
    import array_api_compat.cupy as real

    with standin.installed(library()) as gpu:
        for kind in KINDS:
            g.solve(
                g.generate(kind, 6),
                backend="cupy",
                construction="biased",
                local_search="best",
                rounds=2,
                batch_size=2,
            )
    assert len(gpu.functions) > 15
    assert gpu.functions <= set(dir(real))
