"""Four ways to tell the compiler what it cannot see for itself, so that loops get shorter."""

from functools import cache, reduce
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from duopoly_env.compiling import check_extension, inlined, kernel

SCRATCH_LENGTH = 512


@inlined
def indices(array: np.ndarray) -> range:
    """`range(len(array))` in unsigned numbers, so that no index is tested for its sign."""
    return range(np.uintp(len(array)))


@intrinsic
def _scratch(_: Any, kind: Any) -> Any:
    array = types.Array(kind.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry = context.get_data_type(array.dtype)
        data = cgutils.alloca_once(builder, entry, SCRATCH_LENGTH)
        length = context.get_constant(types.intp, SCRATCH_LENGTH)
        return _array(context, builder, array, data, [length])

    return array(kind), emit


@intrinsic
def _with_columns(_: Any, array: Any, columns: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        shape = [builder.extract_value(given.shape, 0), arguments[1]]
        return _array(context, builder, array, given.data, shape)

    return (array(array, types.intp), emit) if array.layout == "C" and array.ndim == 2 else None


@intrinsic
def _window(_: Any, array: Any, first: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        inner = cgutils.unpack_tuple(builder, given.shape)[1:]
        data = builder.gep(given.data, [reduce(builder.mul, inner, arguments[1])])
        return _array(context, builder, array, data, [arguments[2], *inner])

    return (array(array, types.intp, types.intp), emit) if array.layout == "C" else None


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A contiguous array over memory that it does not own."""
    size = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    strides = [reduce(builder.mul, shape[axis + 1 :], size) for axis in range(len(shape))]
    array = context.make_array(kind)(context, builder)
    numba.np.arrayobj.populate_array(array, data, shape, strides, size, meminfo=None)
    return array._getvalue()


scratch: Any = _scratch
"""`scratch(dtype)` is an array on the caller's stack, so it is known to overlap no other."""

with_columns: Any = _with_columns
"""`with_columns(array, columns)` is the same 2-D array, whose row length is now a constant."""

window: Any = _window
"""`window(array, first, length)` is `array[first : first + length]`, known to lie within it."""

if numba.config.DISABLE_JIT:
    window = lambda array, first, length: array[first : first + length]  # noqa: E731
    scratch, with_columns = lambda kind: np.empty(SCRATCH_LENGTH, kind), lambda array, _: array


@cache
def check_hints() -> None:
    """Try the hints that lean on Numba's private parts, once in a process."""

    def works() -> bool:
        numbers = np.arange(6.0).reshape(2, 3)
        return _reverse_rows(numbers) == SCRATCH_LENGTH and numbers[1].tolist() == [5, 4, 3]

    check_extension(__name__, works)


@kernel
def _reverse_rows(numbers: np.ndarray) -> int:
    rows = window(with_columns(numbers, 3), 1, 1)
    first, second = scratch(np.float64), scratch(np.float64)
    for row in range(len(rows)):
        first[0], second[0] = rows[row, 0], rows[row, 2]
        rows[row, 0], rows[row, 2] = second[0], first[0]
    return len(first)
