"""Short vectors for kernels, which LLVM maps to whatever SIMD registers the processor has.

A value supports `&`, `|`, `^`, `<<` and `>>`, lane by lane, with another or with an integer.

* A *tile* is 32x32 cells, a bit each: lane `row`, bit `col`.
* A *patch* is the same for 16x16 cells.
* A *square* is `side` x `side` cells, a byte each. `side` must be a compile-time constant.

Loads and stores take a flat index into a contiguous array, and check nothing.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

TILE_SIDE = 32
PATCH_SIDE = 16
_WIDEST_STORE = 64


class Lanes(types.Type):
    def __init__(self, count: int, bits: int) -> None:
        self.count, self.bits = count, bits
        super().__init__(f"Lanes({count}x{bits})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.count, lanes.bits))


_TILE = Lanes(TILE_SIDE, TILE_SIDE)
_PATCH = Lanes(PATCH_SIDE, PATCH_SIDE)


def _vector(count: int, bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def _constant(values: Iterable[int], bits: int) -> Any:
    items = list(values)
    return ir.Constant(_vector(len(items), bits), items)


def _pick(builder: Any, lanes: Iterable[int], first: Any, second: Any = None) -> Any:
    """The given lanes of `first` followed by `second`."""
    return builder.shuffle_vector(first, first if second is None else second, _constant(lanes, 32))


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def _type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) else None

    @lower_builtin(function, Lanes, Lanes)
    @lower_builtin(function, Lanes, types.Integer)
    def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = args
        if not isinstance(signature.args[1], Lanes):
            word = context.cast(builder, right, signature.args[1], types.int64)
            lane = builder.trunc(word, left.type.element)
            first = builder.insert_element(left, lane, ir.IntType(32)(0))
            right = _pick(builder, [0] * left.type.count, first)
        return getattr(builder, instruction)(left, right)


_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


@intrinsic
def load_tile(_: Any, words: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, words, *args, context.get_value_type(_TILE))
        return builder.load(pointer, align=1)

    return _TILE(words, types.intp), generate


@intrinsic
def store_tile(_: Any, words: Any, index: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, words, *args[:2], args[2].type), align=1)

    return types.void(words, types.intp, _TILE), generate


@intrinsic
def top_left_patch(_: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _pick(builder, range(PATCH_SIDE), args[0])
        return builder.trunc(rows, context.get_value_type(_PATCH))

    return _PATCH(_TILE), generate


@intrinsic(prefer_literal=True)
def stacked_rows(_: Any, upper: Any, lower: Any, first: Any) -> Any:
    """As many rows as `upper` has, from row `first` of `upper` stacked on `lower`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = first.literal_value
        return _pick(builder, range(start, start + upper.count), *args[:2])

    return upper(upper, lower, first), generate


@intrinsic
def any_set(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.icmp_unsigned("!=", args[0], _constant([0] * lanes.count, lanes.bits))
        mask = ir.IntType(lanes.count)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, mask), mask(0))

    return types.boolean(lanes), generate


def _runs(side: int) -> list[range]:
    """A square's cells in equal runs of one store each. The last overlaps the one before."""
    cells = side * side
    length = min(_WIDEST_STORE, 1 << (cells.bit_length() - 1))
    starts = (min(start, cells - length) for start in range(0, cells, length))
    return [range(start, start + length) for start in starts]


def _square_cells(side: int) -> list[tuple[int, int]]:
    """The row and column that each lane of a square holds."""
    return [divmod(cell, side) for run in _runs(side) for cell in run]


@intrinsic(prefer_literal=True)
def patch_to_square(_: Any, patch: Any, side: Any) -> Any:
    """The top left bits of a patch, as bytes of 0 and 1."""
    cells = _square_cells(side.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        octets = builder.bitcast(args[0], _vector(2 * PATCH_SIDE, 8))
        holders = _pick(builder, (2 * row + col // 8 for row, col in cells), octets)
        bits = builder.and_(holders, _constant((1 << col % 8 for _, col in cells), 8))
        flags = builder.icmp_unsigned("!=", bits, _constant([0] * len(cells), 8))
        return builder.zext(flags, bits.type)

    return Lanes(len(cells), 8)(_PATCH, side), generate


@intrinsic(prefer_literal=True)
def load_square(_: Any, octets: Any, index: Any, stride: Any, side: Any) -> Any:
    """Rows `stride` bytes apart. It reads `PATCH_SIDE` bytes of each."""
    cells = _square_cells(side.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, start = [], args[1]
        for _ in range(side.literal_value):
            pointer = _pointer(context, builder, octets, args[0], start, _vector(PATCH_SIDE, 8))
            rows.append(builder.load(pointer, align=1))
            start = builder.add(start, args[2])
        return _pick(builder, (PATCH_SIDE * row + col for row, col in cells), _join(builder, rows))

    return Lanes(len(cells), 8)(octets, types.intp, types.intp, side), generate


def _join(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], [*parts[1::2], None], strict=False)
        parts = [_pick(builder, range(2 * left.type.count), left, right) for left, right in pairs]
    return parts[0]


@intrinsic(prefer_literal=True)
def store_square(_: Any, octets: Any, index: Any, square: Any, side: Any) -> Any:
    """Write exactly `side * side` bytes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for number, run in enumerate(_runs(side.literal_value)):
            part = _pick(builder, range(number * len(run), (number + 1) * len(run)), args[2])
            start = builder.add(args[1], args[1].type(run.start))
            pointer = _pointer(context, builder, octets, args[0], start, part.type)
            builder.store(part, pointer, align=1)

    return types.void(octets, types.intp, square, side), generate
