"""Tiles: 4 rows of 8 numbers, which compiled code keeps in the processor's vector registers.

Numba widens only long, plain loops, and a plane of stocks has short rows. A sum of tiles, such as
`total += chance * load(values, start, width)`, runs at the processor's full width on any of them.

Each function's Python body says what it does, and runs when compiling is turned off. The rest of
the file says the same to LLVM, which fits it to the machine. Arrays are flat, and of float64.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from duopoly_env.compiling import inlined

ROWS, COLUMNS = 4, 8


def load(array: np.ndarray, start: int, stride: int) -> np.ndarray:
    """The tile whose rows begin at `start`, `start + stride`, and so on."""
    return array[start + stride * np.arange(ROWS)[:, None] + np.arange(COLUMNS)]


def repeat(array: np.ndarray, start: int, stride: int) -> np.ndarray:
    """The tile whose rows each repeat one number: that at `start`, `start + stride`, and so on."""
    return array[start + stride * np.arange(ROWS)[:, None]].repeat(COLUMNS, axis=1)


def store(array: np.ndarray, start: int, stride: int, tile: np.ndarray) -> None:
    """Write a tile where `load` would read it, from its first row to its last."""
    for row in range(ROWS):
        array[start + row * stride :][:COLUMNS] = tile[row]


def zeros() -> np.ndarray:
    """A tile of zeros."""
    return np.zeros((ROWS, COLUMNS))


@inlined
def tile_start(column: int) -> int:
    """The first column of the tile in which a column lies."""
    return column // COLUMNS * COLUMNS


def whole_tiles(columns: int) -> int:
    """A number of columns, rounded up to fill its last tile."""
    return columns + -columns % COLUMNS


class _TileType(types.Type):
    pass


_TILE = _TileType("Tile")
_ROW = ir.VectorType(ir.DoubleType(), COLUMNS)
_ROWS = ir.ArrayType(_ROW, ROWS)
_PLACE = types.Array, types.Integer, types.Integer
_FUSED = ("contract",)  # a product and a sum may become one instruction

register_model(_TileType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ROWS))


def _compiles(function: Any, *kinds: type, result: Any = _TILE) -> Callable[[Any], Any]:
    """Give Numba the machine code of `function`, for arguments of these kinds."""

    def fits(*given: Any) -> Any:
        return result if all(map(isinstance, given, kinds)) else None

    typers = {  # Numba reads a typer's signature
        0: lambda: fits(),
        2: lambda a, b: fits(a, b),
        3: lambda a, b, c: fits(a, b, c),
        4: lambda a, b, c, d: fits(a, b, c, d),
    }
    type_callable(function)(lambda _: typers[len(kinds)])
    return lower_builtin(function, *kinds)


def _row_starts(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start, stride = (
        context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)
    )
    starts = [builder.gep(data, [start])]
    while len(starts) < ROWS:
        starts.append(builder.gep(starts[-1], [stride]))
    return starts


def _join(builder: Any, rows: list[Any]) -> Any:
    tile = _ROWS(ir.Undefined)
    for index, row in enumerate(rows):
        tile = builder.insert_value(tile, row, index)
    return tile


def _split(builder: Any, tile: Any) -> list[Any]:
    return [builder.extract_value(tile, index) for index in range(ROWS)]


def _row_of(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), COLUMNS)(None))


@_compiles(load, *_PLACE)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    rows = [builder.bitcast(start, _ROW.as_pointer()) for start in starts]
    return _join(builder, [builder.load(row, align=8) for row in rows])


@_compiles(repeat, *_PLACE)
def _repeat(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    return _join(builder, [_row_of(builder, builder.load(start)) for start in starts])


@_compiles(store, *_PLACE, _TileType, result=types.none)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts = _row_starts(context, builder, signature, values)
    for start, row in zip(starts, _split(builder, values[3]), strict=True):
        builder.store(row, builder.bitcast(start, _ROW.as_pointer()), align=8)
    return context.get_dummy_value()


@_compiles(zeros)
def _zeros(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _ROWS(None)


@_compiles(operator.iadd, _TileType, _TileType)
def _add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(_split(builder, values[0]), _split(builder, values[1]), strict=True)
    return _join(builder, [builder.fadd(*pair, flags=_FUSED) for pair in pairs])


@_compiles(operator.mul, types.Float, _TileType)
def _scale(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    factor = _row_of(builder, context.cast(builder, values[0], signature.args[0], types.float64))
    rows = _split(builder, values[1])
    return _join(builder, [builder.fmul(factor, row, flags=_FUSED) for row in rows])
