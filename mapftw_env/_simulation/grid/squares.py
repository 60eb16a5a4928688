"""Square blocks of cells in vector registers.

* A *tile* is 32x32 cells, a bit each: lane `row`, bit `col`.
* A *patch* is the same for 16x16 cells, with an agent on row and column `PATCH_CENTRE`.
* A *square* is `side` x `side` cells, a byte each. `side` must be a compile-time constant.
"""

# mypy: disable-error-code="untyped-decorator, misc"

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mapftw_env._simulation.grid.lanes import LanesType, address, coerce, constant, pick

TILE_SIDE = 32
PATCH_SIDE = 16
PATCH_CENTRE = 7
_WIDEST_STORE = 64
_PATCH = LanesType(PATCH_SIDE, PATCH_SIDE)


def _runs(side: int) -> list[range]:
    """A square's cells in equal runs of one store each. The last overlaps the one before."""
    cells = side * side
    length = min(_WIDEST_STORE, 1 << (cells.bit_length() - 1))
    starts = (min(start, cells - length) for start in range(0, cells, length))
    return [range(start, start + length) for start in starts]


def _square_cells(side: int) -> list[tuple[int, int]]:
    """The row and column that each lane of a square holds."""
    return [divmod(cell, side) for run in _runs(side) for cell in run]


@intrinsic
def cut_patch(_: Any, left: Any, right: Any, first: Any) -> Any:
    """The columns from `first` modulo 32 on, of 16 rows of two tiles that lie side by side."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        funnel_shift = builder.module.declare_intrinsic(
            f"llvm.fshr.v{PATCH_SIDE}i{TILE_SIDE}",
            fnty=ir.FunctionType(left.vector, [left.vector] * 3),
        )
        columns = coerce(context, builder, args[2], types.int64, left)
        return builder.trunc(builder.call(funnel_shift, [args[1], args[0], columns]), _PATCH.vector)

    return _PATCH(left, right, types.int64), generate


@intrinsic(prefer_literal=True)
def patch_to_square(_: Any, patch: Any, side: Any) -> Any:
    """The cells around a patch's centre, as bytes of 0 and 1."""
    margin = PATCH_CENTRE - side.literal_value // 2
    cells = [(margin + row, margin + col) for row, col in _square_cells(side.literal_value)]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        octets = builder.bitcast(args[0], LanesType(2 * PATCH_SIDE, 8).vector)
        holders = pick(builder, (2 * row + col // 8 for row, col in cells), octets)
        bits = builder.and_(holders, constant((1 << col % 8 for _, col in cells), 8))
        flags = builder.icmp_unsigned("!=", bits, constant([0] * len(cells), 8))
        return builder.zext(flags, bits.type)

    return LanesType(len(cells), 8)(_PATCH, side), generate


@intrinsic(prefer_literal=True)
def load_surroundings(_: Any, octets: Any, index: Any, stride: Any, side: Any) -> Any:
    """The square from `index` on with its centre cleared. It reads 16 bytes of each row."""
    cells, centre = _square_cells(side.literal_value), (side.literal_value // 2,) * 2

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, start, row_type = [], args[1], LanesType(PATCH_SIDE, 8).vector
        for _ in range(side.literal_value):
            pointer = address(context, builder, octets, args[0], start, row_type)
            rows.append(builder.load(pointer, align=1))
            start = builder.add(start, args[2])
        square = pick(builder, (PATCH_SIDE * row + col for row, col in cells), _join(builder, rows))
        return builder.and_(square, constant((0xFF * (cell != centre) for cell in cells), 8))

    return LanesType(len(cells), 8)(octets, types.intp, types.intp, side), generate


def _join(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], [*parts[1::2], None], strict=False)
        parts = [pick(builder, range(2 * left.type.count), left, right) for left, right in pairs]
    return parts[0]


@intrinsic(prefer_literal=True)
def store_square(_: Any, octets: Any, index: Any, square: Any, side: Any) -> Any:
    """Write exactly `side * side` bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for number, run in enumerate(_runs(side.literal_value)):
            part = pick(builder, range(number * len(run), (number + 1) * len(run)), args[2])
            start = builder.add(args[1], args[1].type(run.start))
            builder.store(
                part, address(context, builder, octets, args[0], start, part.type), align=1
            )

    return types.void(octets, types.intp, square, side), generate
