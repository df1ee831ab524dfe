"""Tiles: 4 rows of 8 numbers, which compiled code keeps in the processor's vector registers.

Numba widens only long, plain loops, and a plane of stocks has short rows. Arithmetic on tiles, such
as `total += chance * load(values, start, width)`, runs at the processor's full width on any row.

A tile behaves as a NumPy array does, and is one when compiling is turned off. So the Python bodies
below say what each function does. The second half of the file says the same to LLVM, which fits it
to the machine. Arrays are contiguous, and places in them are counted flat. They are of float64,
but `load` also widens float32.
"""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from duopoly_env.compiling import check_extension, inlined, kernel

ROWS, COLUMNS = 4, 8


def load(array: np.ndarray, start: int, stride: int) -> Any:
    """The tile whose rows begin at `start`, `start + stride`, and so on."""
    return array.take(start + stride * np.arange(ROWS)[:, None] + np.arange(COLUMNS)).astype(float)


def repeat(array: np.ndarray, start: int, stride: int) -> Any:
    """The tile whose rows each repeat one number: that at `start`, `start + stride`, and so on."""
    return array.take(start + stride * np.arange(ROWS)[:, None]).repeat(COLUMNS, axis=1)


def store(array: np.ndarray, start: int, stride: int, tile: Any) -> None:
    """Write a tile where `load` would read it, from its first row to its last."""
    array.put(start + stride * np.arange(ROWS)[:, None] + np.arange(COLUMNS), tile)


def full(number: float) -> Any:
    """A tile with one number throughout."""
    return np.full((ROWS, COLUMNS), number, float)


def column_sums(tile: Any) -> Any:
    """The tile in which each row is the sum of this one's rows."""
    return np.tile(tile.sum(axis=0), (ROWS, 1))


def where(test: Any, passed: Any, failed: Any) -> Any:
    """Each cell of one tile or the other, by a comparison of tiles."""
    return np.where(test, passed, failed)


@inlined
def tile_start(column: int) -> int:
    """The first column of the tile in which a column lies."""
    return column // COLUMNS * COLUMNS


def whole_tiles(columns: int) -> int:
    """A number of columns, rounded up to fill its last tile."""
    return columns + -columns % COLUMNS


@cache
def check_tiles() -> None:
    """Compare every compiled operation on tiles with its Python body, once in a process."""

    def works() -> bool:
        found, expected = (np.arange(ROWS * 10.0) % 7 for _ in range(2))
        narrow = found[::-1].astype(np.float32)
        _use_every_operation(found, narrow)
        getattr(_use_every_operation, "py_func", _use_every_operation)(expected, narrow)
        return np.array_equal(found, expected)

    check_extension(__name__, works)


@kernel
def _use_every_operation(numbers: np.ndarray, narrow: np.ndarray) -> None:
    tile, other = load(numbers, 1, 10), repeat(numbers, 2, 9)
    tile += 0.5 * abs(full(3) - load(narrow, 0, 9))
    store(numbers, 2, 10, where(tile >= other, tile, tile + other * column_sums(tile)))


class _Tile(types.Type):
    def __init__(self, cell: Any) -> None:
        super().__init__(f"Tile({cell})")
        self.rows = ir.ArrayType(ir.VectorType(cell, COLUMNS), ROWS)


register_model(_Tile)(lambda manager, tile: models.PrimitiveModel(manager, tile, tile.rows))

_NUMBERS, _TESTS = _Tile(ir.DoubleType()), _Tile(ir.IntType(1))
_ROW = _NUMBERS.rows.element
_PLACE = types.Array, types.Integer, types.Integer
_FUSED = ("contract",)  # a product and a sum may become one instruction


def _compiles(function: Any, *kinds: type, result: Any = _NUMBERS) -> Callable[[Any], Any]:
    """Give Numba the machine code of `function`, for arguments of these kinds."""

    def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
        return result if all(map(isinstance, (a, b, c, d), kinds)) else None

    type_callable(function)(lambda _: typer)
    return lower_builtin(function, *kinds)


def _row_by_row(function: Any, kinds: Any, row: Callable[..., Any], result: Any = _NUMBERS) -> None:
    """Compile `function` as `row(builder, a row of each argument)`. A number fills its row."""

    @_compiles(function, *kinds, result=result)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def rows(value: Any, kind: Any) -> list[Any]:
            if isinstance(kind, _Tile):
                return cgutils.unpack_tuple(builder, value)
            return [_row_of(builder, context.cast(builder, value, kind, types.float64))] * ROWS

        arguments = zip(*map(rows, values, signature.args), strict=True)
        return cgutils.pack_array(builder, [row(builder, *each) for each in arguments])


def _row_of(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), COLUMNS)(None))


def _absolute(builder: Any, row: Any) -> Any:
    kind = ir.FunctionType(_ROW, [_ROW])
    fabs = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{COLUMNS}f64")
    return builder.call(fabs, [row])


_row_by_row(full, [types.Number], lambda b, x: x)
_row_by_row(abs, [_Tile], _absolute)
_row_by_row(operator.add, [_Tile] * 2, lambda b, x, y: b.fadd(x, y, flags=_FUSED))
_row_by_row(operator.iadd, [_Tile] * 2, lambda b, x, y: b.fadd(x, y, flags=_FUSED))
_row_by_row(operator.sub, [_Tile] * 2, lambda b, x, y: b.fsub(x, y, flags=_FUSED))
_row_by_row(operator.mul, [types.Float, _Tile], lambda b, x, y: b.fmul(x, y, flags=_FUSED))
_row_by_row(operator.mul, [_Tile] * 2, lambda b, x, y: b.fmul(x, y, flags=_FUSED))
_row_by_row(operator.ge, [_Tile] * 2, lambda b, x, y: b.fcmp_ordered(">=", x, y), _TESTS)
_row_by_row(where, [_Tile] * 3, lambda b, test, x, y: b.select(test, x, y))


@_compiles(column_sums, _Tile)
def _column_sums(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    total = reduce(builder.fadd, cgutils.unpack_tuple(builder, values[0]))
    return cgutils.pack_array(builder, [total] * ROWS)


def _row_starts(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    kinds = signature.args
    start, stride = (context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2))
    starts = [builder.gep(context.make_array(kinds[0])(context, builder, values[0]).data, [start])]
    while len(starts) < ROWS:
        starts.append(builder.gep(starts[-1], [stride]))
    return starts


@_compiles(load, *_PLACE)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    stored = ir.VectorType(context.get_data_type(signature.args[0].dtype), COLUMNS)
    rows = [builder.load(builder.bitcast(at, stored.as_pointer()), align=4) for at in starts]
    return cgutils.pack_array(builder, [builder.fpext(row, _ROW) for row in rows])


@_compiles(repeat, *_PLACE)
def _repeat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    return cgutils.pack_array(builder, [_row_of(builder, builder.load(at)) for at in starts])


@_compiles(store, *_PLACE, _Tile, result=types.none)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    for at, row in zip(starts, cgutils.unpack_tuple(builder, values[3]), strict=True):
        builder.store(row, builder.bitcast(at, _ROW.as_pointer()), align=8)
    return context.get_dummy_value()
