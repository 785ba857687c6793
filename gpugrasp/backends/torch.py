"""Runs the array code on PyTorch, on any device that it supports."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Host, IndexedBackend
from gpugrasp.errors import BackendError, first_line, require


class TorchBackend(IndexedBackend):
    def __init__(self, torch: Any, xp: Any, device: Any) -> None:
        super().__init__("torch", xp, device)
        self._torch = torch
        if device.type == "cpu":
            self.check_every = 1
        else:
            self.trajectories = 256

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        try:
            yield
        except self._torch.cuda.OutOfMemoryError as error:
            raise MemoryError(str(error)) from error

    def total_bytes(self) -> int:
        """The free memory of the device, including the blocks that PyTorch holds for reuse."""
        if self.device.type == "cuda":
            cuda = self._torch.cuda
            cached = cuda.memory_reserved(self.device) - cuda.memory_allocated(self.device)
            return int(cuda.mem_get_info(self.device)[0] + cached)
        return super().total_bytes()

    def put(self, array: Host) -> Array:
        # PyTorch takes neither read-only memory nor negative strides.
        return self._torch.from_numpy(np.array(array, order="C")).to(self.device)

    def get(self, array: Array) -> Host:
        return np.asarray(array.cpu().numpy())

    def take(self, array: Array, index: Array) -> Array:
        return array[index.long()]

    def add_at(self, sums: Array, labels: Array, values: Array) -> Array:
        return sums.reshape(-1).index_add_(0, labels, values).reshape(sums.shape)


def torch_backend(device: str | int | None) -> TorchBackend:
    torch = require("torch", "torch", "the torch back end")
    import array_api_compat.torch as xp

    if device is None:
        device = "cuda" if torch.cuda.is_available() else "cpu"
    needed = ""
    try:
        place = torch.device(f"cuda:{device}" if str(device).isdecimal() else device)
        for dtype in ("int64", "float64"):  # Apple's mps lacks the second.
            needed = f" for {dtype}"
            torch.zeros(1, dtype=getattr(torch, dtype), device=place).cpu()
    except Exception as error:  # PyTorch raises many types here, even AssertionError.
        raise BackendError(
            f"PyTorch cannot use device {device!r}{needed}: {first_line(error)}"
        ) from None
    return TorchBackend(torch, xp, place)
