"""Take a tensor wherever an array is taken, without importing its library."""

from contextlib import suppress
from typing import Any

import numpy as np


def is_tensor(given: Any) -> bool:
    """Whether it is one of PyTorch's."""
    return hasattr(given, "detach") and hasattr(given, "is_floating_point")


def as_array(given: Any) -> np.ndarray:
    """`np.asarray`, also for PyTorch's tensors of every kind, on any device, or in a list.

    What has no regular shape, or has masked entries, becomes an array of objects, for the caller
    to refuse.
    """
    if type(given) is np.ndarray:
        return given
    if is_tensor(given):
        with suppress(TypeError, RuntimeError):  # the usual case, which is in every step of a rival
            if given.dtype.itemsize >= 4:
                return given.numpy()
        given = given.dequantize() if given.is_quantized else given.to_dense()
        narrow = given.dtype.is_floating_point and given.dtype.itemsize < 4  # as bfloat16 is
        return (given.float() if narrow else given).numpy(force=True)
    if is_masked(given):
        return np.where(given.mask, np.array(None), given.data)
    if isinstance(given, list | tuple) and any(is_tensor(e) or is_masked(e) for e in given):
        given = [as_array(entry) for entry in given]
    try:
        return np.asarray(given)
    except ValueError:
        return np.fromiter(given, object)


def is_masked(given: Any) -> bool:
    """Whether it is one of NumPy's masked arrays, and some entry is masked."""
    return isinstance(given, np.ndarray) and bool(np.any(getattr(given, "_mask", False)))
