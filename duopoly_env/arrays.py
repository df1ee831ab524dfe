"""Take a tensor wherever an array is taken, without importing its library."""

from typing import Any

import numpy as np


def as_array(given: Any) -> np.ndarray:
    """`np.asarray`, also for PyTorch's tensors: on any device, with gradients, or in a list.

    What has no regular shape becomes an array of objects, for the caller to refuse.
    """
    if type(given) is np.ndarray:
        return given
    if hasattr(given, "detach") and hasattr(given, "is_floating_point"):
        narrow = given.dtype.is_floating_point and given.dtype.itemsize < 4  # as bfloat16 is
        return (given.float() if narrow else given).numpy(force=True)
    if isinstance(given, list | tuple) and any(hasattr(entry, "detach") for entry in given):
        given = [as_array(entry) for entry in given]
    try:
        return np.asarray(given)
    except ValueError:
        return np.fromiter(given, object)
