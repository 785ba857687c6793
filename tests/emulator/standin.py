"""A strict stand-in for the parts of CuPy that gpugrasp uses.

It refuses what CuPy or a device would refuse, and counts transfers.
tests/backends/gpu/test_standin.py holds it against the real package.
"""

import contextlib
import ctypes
import sys
import tempfile
import threading
import weakref
from collections import Counter
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest import mock

import array_api_compat
import array_api_compat.numpy
import numpy as np

from gpugrasp.backends.arguments import LAUNCH

STATIC_SHARED, DEFAULT_SHARED = 1280, 48 * 1024
PROPERTIES = {
    "name": b"Emulated GPU",
    "major": 8,
    "minor": 0,
    "multiProcessorCount": 2,
    "totalGlobalMem": 1 << 30,
    "sharedMemPerBlockOptin": 64 * 1024,
    "sharedMemPerMultiprocessor": 1 << 20,
}
_OPERATORS = "add sub mul floordiv truediv mod and or xor lshift rshift matmul"
_OTHERS = "lt le gt ge eq ne neg invert abs getitem setitem"
_METHODS = [
    *(f"__{prefix}{name}__" for name in _OPERATORS.split() for prefix in ("", "r", "i")),
    *(f"__{name}__" for name in _OTHERS.split()),
    *["astype", "clip", "copy", "reshape", "view"],
]

gpu = None  # the Gpu in use


class OutOfMemoryError(MemoryError):
    pass


def _unwrapped(value):
    if isinstance(value, ndarray):
        return value._host
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return type(value)(map(_unwrapped, value)) if isinstance(value, tuple | list) else value


def _wrapped(value):
    if isinstance(value, np.ndarray | np.generic):
        return ndarray(np.asarray(value))
    return tuple(map(_wrapped, value)) if isinstance(value, tuple) else value


def _on_device(function):
    def call(*arguments, **options):
        gpu.use(function.__name__, arguments)
        options = {k: _unwrapped(v) for k, v in options.items() if k != "device"}
        return _wrapped(function(*_unwrapped(arguments), **options))

    return call


class ndarray:
    __array_ufunc__ = None
    __cuda_array_interface__ = None

    def __init__(self, host):
        self._host = host

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __getattr__(self, name):
        if name not in ("shape", "dtype", "ndim", "size", "nbytes", "flags", "T"):
            raise AttributeError(name)
        return _wrapped(getattr(self._host, name))

    @property
    def data(self):
        owner = self._host.base if isinstance(self._host.base, np.ndarray) else self._host
        gpu.exposed[id(owner)] = owner
        return SimpleNamespace(ptr=self._host.ctypes.data)

    def get(self):
        gpu.counts.update(downloads=1, downloaded=self.nbytes)
        return self._host.copy()

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())


for _name in _METHODS:
    setattr(ndarray, _name, _on_device(getattr(np.ndarray, _name)))


def asarray(a, dtype=None, *, device=None, copy=None):
    if isinstance(a, ndarray):
        return ndarray(np.array(a._host, dtype, copy=copy))
    uploaded = np.array(a, dtype)
    gpu.counts.update(uploads=1, uploaded=uploaded.nbytes)
    return ndarray(uploaded)


def asnumpy(a):
    return a.get()


def empty(shape, dtype=float):
    if np.prod(shape) * np.dtype(dtype).itemsize > gpu.largest_allocation:
        gpu.counts.update(refused=1)
        raise OutOfMemoryError(f"Out of memory allocating {shape} entries")
    return ndarray(np.full(shape, -91, dtype))


def _add_at(a, indices, b):
    if a.dtype not in ("int32", "uint32", "uint64", "float16", "float32", "float64"):
        raise TypeError(f"cupy.add.at does not support {a.dtype}")
    np.add.at(*_unwrapped((a, indices, b)))


class RawKernel:
    shared_size_bytes = STATIC_SHARED

    def __init__(self, name):
        self.name, self._opted = name, DEFAULT_SHARED - STATIC_SHARED
        letters = ctypes.create_string_buffer(256)
        self._bytes = gpu.library.describe(name.encode(), letters)
        self._letters = letters.value.decode()
        if not self._bytes:
            raise RuntimeError(f"no entry point {name}")

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._opted

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size + STATIC_SHARED > gpu.properties["sharedMemPerBlockOptin"]:
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: too much shared memory")
        self._opted = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,), (launch,) = grid, block, args
        if not (0 < blocks < 2**31 and 0 < threads <= 512 and threads % 32 == 0):
            raise RuntimeError(f"CUDA_ERROR_INVALID_VALUE: grid {grid}, block {block}")
        if shared_mem > self._opted:
            raise RuntimeError(f"CUDA_ERROR_INVALID_VALUE: {shared_mem} bytes of shared memory")
        if not isinstance(launch, np.ndarray | np.generic) or launch.size != 1:
            raise TypeError("a struct is passed by value, as a NumPy array of one element")
        if launch.nbytes != self._bytes:
            raise TypeError(f"the kernel takes {self._bytes} bytes, not {launch.nbytes}")
        fields = launch.view(np.dtype(LAUNCH)).reshape(-1)[0]
        self._check_pointers(fields, blocks)
        gpu.counts.update(
            ["launches", "in shared" if shared_mem else "in global"] if fields["rows"] else []
        )
        gpu.launched.add(self.name)
        gpu.last = self.name
        gpu.on_launch(fields, blocks, threads, shared_mem)
        gpu.devices_used.add(gpu.current)
        pointer = ctypes.c_void_p(launch.ctypes.data)
        if not gpu.library.launch(self.name.encode(), pointer, blocks, threads, shared_mem):
            raise RuntimeError(f"{self.name}: threads of a block wait at different barriers")

    def _check_pointers(self, fields, blocks):
        live = [(array.ctypes.data, array) for array in gpu.exposed.values()]

        def owner(address, size):
            for begin, array in live:
                if begin <= address <= begin + array.nbytes - size:
                    return array
            raise TypeError(f"{self.name}: {address:#x} is not live memory on the device")

        blocks //= max(fields["blocks"], 1)
        owner(fields["progress"], 8 * blocks)
        if fields["rows"]:
            owner(fields["workspace"], blocks * fields["stride"])
        table = owner(fields["kernels"], 8 * len(self._letters))
        if table.shape[1] != len(self._letters):
            raise TypeError(f"{self.name} takes {len(self._letters)} words, not {table.shape[1]}")
        for words in table.tolist():
            for word, letter in zip(words, self._letters, strict=True):
                if letter != "n" and owner(word, 1).itemsize != int(letter):
                    raise TypeError(f"{self.name}: an array's entries are not {letter} bytes wide")


class RawModule:
    def __init__(self, *, code=None, options=(), name_expressions=None):
        if not isinstance(code, str) or not isinstance(options, tuple):
            raise TypeError("code must be text, and options a tuple")
        if "--device-as-default-execution-space" in options:
            raise RuntimeError("nvrtc: error: --device-as-default-execution-space defined twice")
        self._code = code

    def compile(self):
        gpu.counts.update(compilations=1)
        gpu.on_compile()

    def get_function(self, name):
        if name.endswith("_layout") and f"GG_ENTRY({name[:-7]}," in self._code:
            describe = getattr(gpu.library, name)
            return lambda grid, block, args: describe(ctypes.c_void_p(args[0].data.ptr))
        if f"GG_ENTRY({name}," not in self._code:
            raise RuntimeError(f"CUDA_ERROR_NOT_FOUND: {name}")
        return RawKernel(name)


class Device:
    def __init__(self, device=None):
        self.id = device

    def use(self):
        gpu.current = self.id
        return self

    def __enter__(self):
        gpu.local.__dict__.setdefault("before", []).append(gpu.current)
        return self.use()

    def __exit__(self, *details):
        gpu.current = gpu.local.before.pop()

    @property
    def mem_info(self):
        return (gpu.properties["totalGlobalMem"],) * 2


class _Namespace(ModuleType):
    """The array API, by NumPy, on device arrays alone."""

    asarray = staticmethod(asarray)

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        found = getattr(array_api_compat.numpy, name)
        gpu.functions.add(name)
        if name == "clip":
            raise TypeError("array-api-compat's clip waits for the device")
        return found if isinstance(found, type) else _on_device(found)


class Gpu:
    def __init__(self, library, **properties):
        self.library = ctypes.CDLL(str(library))
        self.library.launch.restype = ctypes.c_bool
        self.properties = PROPERTIES | properties
        self.largest_allocation = self.properties["totalGlobalMem"]
        self.counts, self.launched, self.functions = Counter(), set(), set()
        self.local, self.devices_used = threading.local(), set()
        self.compiled = set()  # CuPy's own kernels
        self.on_compile = lambda: None
        self.on_launch = lambda fields, blocks, threads, shared_bytes: None
        self.exposed = weakref.WeakValueDictionary()  # arrays whose address has been asked for
        runtime = SimpleNamespace(
            getDeviceCount=lambda: 2, getDeviceProperties=lambda device: self.properties
        )
        self.cupy = ModuleType("cupy")
        vars(self.cupy).update(
            {f.__name__: f for f in (ndarray, asarray, asnumpy, empty, RawModule)},
            add=SimpleNamespace(at=_add_at),
            cuda=SimpleNamespace(Device=Device, runtime=runtime),
            get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        )

    @property
    def current(self):
        """Each thread has a current device of its own."""
        return getattr(self.local, "device", 0)

    @current.setter
    def current(self, device):
        self.local.device = device

    def use(self, operation, arguments):
        """CuPy compiles an operation the first time that it meets these types."""
        self.devices_used.add(self.current)
        key = (operation, *(str(a.dtype) for a in arguments if isinstance(a, ndarray)))
        if key not in self.compiled:
            self.compiled.add(key)
            self.on_compile()


@contextlib.contextmanager
def installed(library, **properties):
    """Within this, `import cupy` gives the stand-in."""
    global gpu
    gpu, namespace = Gpu(library, **properties), _Namespace("array_api_compat.cupy")
    modules = {"cupy": gpu.cupy, "array_api_compat.cupy": namespace}
    before = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(modules)
    try:
        with (
            mock.patch.object(array_api_compat, "cupy", namespace, create=True),
            tempfile.TemporaryDirectory() as cache,
            mock.patch("gpugrasp.backends.timings.cache_directory", return_value=Path(cache)),
        ):
            yield gpu
    finally:
        for name, module in before.items():
            sys.modules.pop(name) if module is None else sys.modules.update({name: module})
