"""Pickle arrays and tensors so that those which share memory still do in the copy."""

import ctypes
import sys
import warnings
from typing import Any

import numpy as np


class SharedMemory:
    """Notes the memory of what a pickler meets. If some overlaps, a second pickler keeps that."""

    def __init__(self) -> None:
        self._spans: dict[int, tuple[int, int, Any]] = {}  # by id: start, end, and the object
        self._blocks: list[tuple[int, np.ndarray]] = []  # each with its address

    def find_overlaps(self) -> bool:
        """Whether any two of the objects share memory. From now on they are views of a block."""
        groups: list[list[int]] = []  # start, end, and the number of objects
        for start, end in sorted(span[:2] for span in self._spans.values()):
            if groups and start < groups[-1][1]:
                groups[-1][1:] = max(end, groups[-1][1]), groups[-1][2] + 1
            else:
                groups.append([start, end, 1])
        self._blocks = [(start, _bytes_at(start, end)) for start, end, n in groups if n > 1]
        return bool(self._blocks)

    def reduce(self, given: Any) -> Any:
        """How to pickle an object, or None for the usual way."""
        if any(given is block for _, block in self._blocks):
            return None
        if type(given) is np.ndarray and given.size and not given.dtype.hasobject:
            return self._array(given)
        torch = sys.modules.get("torch")
        if type(given) is getattr(torch, "TypedStorage", None):
            return self._storage(given)
        return None

    def _array(self, array: np.ndarray) -> Any:
        form, base, address = (array.shape, array.dtype), array.base, array.ctypes.data
        if type(base) is np.ndarray and base.flags.carray and not base.dtype.hasobject:
            return np.ndarray, (*form, base, address - base.ctypes.data, array.strides)
        reaches = [(n - 1) * stride for n, stride in zip(array.shape, array.strides, strict=True)]
        start = address + sum(reach for reach in reaches if reach < 0)
        end = address + sum(reach for reach in reaches if reach > 0) + array.itemsize
        if array.flags.writeable and (found := self._block_of(array, start, end)):
            return np.ndarray, (*form, found[1], address - found[0], array.strides)
        return None

    def _storage(self, storage: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # PyTorch's own pickles still use this class
            untyped = storage.untyped()
        start, size = untyped.data_ptr(), untyped.nbytes()
        on_cpu = untyped.device.type == "cpu"
        if on_cpu and size and (found := self._block_of(storage, start, start + size)):
            return _storage_in, (found[1], start - found[0], size, storage.dtype)
        return None

    def _block_of(self, given: Any, start: int, end: int) -> tuple[int, np.ndarray] | None:
        self._spans[id(given)] = start, end, given
        return next((b for b in self._blocks if b[0] <= start and end <= b[0] + len(b[1])), None)


def _bytes_at(start: int, end: int) -> np.ndarray:
    return np.frombuffer(memoryview((ctypes.c_char * (end - start)).from_address(start)), np.uint8)


def _storage_in(block: np.ndarray, offset: int, size: int, dtype: Any) -> Any:
    import torch

    untyped = torch.from_numpy(block[offset : offset + size]).untyped_storage()
    with warnings.catch_warnings(action="ignore"):
        return torch.TypedStorage(wrap_storage=untyped, dtype=dtype)
