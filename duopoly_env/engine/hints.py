"""Ways to tell the compiler what it cannot see for itself, so that loops get shorter."""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from duopoly_env.compiling import check_extension, inlined, kernel

SCRATCH_LENGTH = 512

as_row: Any = np.uintp
"""A row's number in the type that `indices` gives, so that what takes it is compiled only once."""


@inlined
def indices(array: np.ndarray) -> range:
    """`range(len(array))` in unsigned numbers, so that no index is tested for its sign."""
    return range(np.uintp(len(array)))


@inlined
def clear(array: np.ndarray) -> None:
    """`array[:] = 0`, which Numba is slow to compile."""
    for place in range(array.size):
        array.flat[place] = 0


@inlined
def of_seat(by_firm: np.ndarray, seat: int, firms: int) -> np.uint32:
    """`by_firm[seat]`, or 0 if there is none. It reads every firm's, as vector units can."""
    found = np.uint32(0)
    for firm in range(firms):
        found |= by_firm[firm] & np.uint32(0 - (firm == seat))
    return np.uint32(found)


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
def _prefetch(_: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        options = [cgutils.int32_t(number) for number in (0, 3, 1)]  # read, keep near, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(one.type for one in options)])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, *options])

    return types.void(array, types.intp), emit


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A contiguous array over memory that it does not own."""
    size = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    strides = [*(builder.mul(length, size) for length in shape[1:]), size]
    array = context.make_array(kind)(context, builder)
    numba.np.arrayobj.populate_array(array, data, shape, strides, size, meminfo=None)
    return array._getvalue()


scratch: Any = _scratch
"""`scratch(dtype)` is an array on the caller's stack, so it is known to overlap no other."""

with_columns: Any = _with_columns
"""`with_columns(array, columns)` is the same 2-D array, whose row length is now a constant."""

prefetch: Any = _prefetch
"""`prefetch(array, place)` starts to fetch `array.flat[place]` from memory, and does not wait."""

if numba.config.DISABLE_JIT:
    prefetch = lambda array, place: None  # noqa: E731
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
    rows, first, second = with_columns(numbers, 3), scratch(np.float64), scratch(np.float64)
    for row in range(len(rows)):
        prefetch(rows, row)
        first[0], second[0] = rows[row, 0], rows[row, 2]
        rows[row, 0], rows[row, 2] = second[0], first[0]
    return len(first)
