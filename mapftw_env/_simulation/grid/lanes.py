"""Short vectors for kernels, which LLVM maps to whatever SIMD registers the processor has.

Arithmetic, comparisons and bit operations work lane by lane as in NumPy, with other lanes or with a
scalar, which takes the lanes' type. Loads and stores take a flat index into a contiguous array and
check nothing. Counts must be compile-time constants.

Plain loops would leave this to LLVM's vectoriser, which declines most loops this short.
"""

# mypy: disable-error-code="untyped-decorator, misc"

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# For annotations in kernels.
Lanes = Any
CACHE_LINE = 64


class LanesType(types.Type):
    """Lanes of integers or floats. A comparison gives a mask: integers of one bit."""

    def __init__(self, count: int, bits: int, is_float: bool = False) -> None:
        self.count, self.bits, self.is_float = count, bits, is_float
        super().__init__(f"Lanes({count}x{'f' if is_float else 'i'}{bits})")

    @property
    def vector(self) -> Any:
        real = ir.FloatType() if self.bits == 32 else ir.DoubleType()
        return ir.VectorType(real if self.is_float else ir.IntType(self.bits), self.count)

    def resized(self, count: int) -> "LanesType":
        return LanesType(count, self.bits, self.is_float)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def constant(values: Iterable[int], bits: int) -> Any:
    items = list(values)
    return ir.Constant(ir.VectorType(ir.IntType(bits), len(items)), items)


def pick(builder: Any, lanes: Iterable[int], first: Any, second: Any = None) -> Any:
    """The given lanes of `first` followed by `second`."""
    return builder.shuffle_vector(first, first if second is None else second, constant(lanes, 32))


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def coerce(context: Any, builder: Any, value: Any, source: Any, target: LanesType) -> Any:
    """Convert lanes or a scalar. Integers narrower than 32 bits count as unsigned."""
    if not isinstance(source, LanesType):
        kind = "float" if target.is_float else "int"
        scalar = types.boolean if target.bits == 1 else getattr(types, f"{kind}{target.bits}")
        lane = context.cast(builder, value, source, scalar)
        first = builder.insert_element(ir.Constant(target.vector, None), lane, ir.IntType(32)(0))
        return pick(builder, [0] * target.count, first)
    if source == target:
        return value
    is_wider = target.bits > source.bits
    if source.is_float:
        instruction = "fptosi" if not target.is_float else "fpext" if is_wider else "fptrunc"
    elif target.is_float:
        instruction = "sitofp" if source.bits >= 32 else "uitofp"
    else:
        instruction = "zext" if is_wider else "trunc"
    return getattr(builder, instruction)(value, target.vector)


def _lanes_of(count: int, scalar: Any) -> LanesType:
    return LanesType(count, scalar.bitwidth, isinstance(scalar, types.Float))


def _common_type(count: int, *operands: Any) -> LanesType:
    """The widest operand's type, floats first. Scalars count only where no lanes would do."""
    kinds = [(each.is_float, each.bits) for each in operands if isinstance(each, LanesType)]
    is_float, bits = max(kinds, default=(False, 32))
    if not is_float and any(isinstance(each, types.Float) for each in operands):
        is_float, bits = True, 64
    if bits == 1 and any(isinstance(each, types.Integer) for each in operands):
        bits = 32
    return LanesType(count, bits, is_float)


def _define(function: Callable[..., Any], emit: Callable[..., Any], is_test: bool = False) -> None:
    def operand_type(*operands: Any) -> LanesType | None:
        counts = [each.count for each in operands if isinstance(each, LanesType)]
        return _common_type(counts[0], *operands) if counts else None

    def result_type(left: Any, right: Any) -> LanesType | None:
        common = operand_type(left, right)
        return LanesType(common.count, 1) if is_test and common is not None else common

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        common = operand_type(*signature.args)
        assert common is not None
        operands = zip(args, signature.args, strict=True)
        return emit(builder, common, *(coerce(context, builder, *x, common) for x in operands))

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, LanesType, LanesType)(lower)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(function, LanesType, scalar)(lower)
        lower_builtin(function, scalar, LanesType)(lower)


def _define_arithmetic(function: Callable[..., Any], on_integers: str, on_floats: str = "") -> None:
    def emit(builder: Any, lanes: LanesType, left: Any, right: Any) -> Any:
        return getattr(builder, on_floats if lanes.is_float else on_integers)(left, right)

    _define(function, emit)


def _define_comparison(function: Callable[..., Any], symbol: str) -> None:
    def emit(builder: Any, lanes: LanesType, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if lanes.is_float else builder.icmp_signed
        return compare(symbol, left, right)

    _define(function, emit, is_test=True)


_define_arithmetic(operator.add, "add", "fadd")
_define_arithmetic(operator.sub, "sub", "fsub")
_define_arithmetic(operator.mul, "mul", "fmul")
_define_arithmetic(operator.truediv, "", "fdiv")
_define_arithmetic(operator.and_, "and_")
_define_arithmetic(operator.or_, "or_")
_define_arithmetic(operator.xor, "xor")
_define_arithmetic(operator.lshift, "shl")
_define_arithmetic(operator.rshift, "lshr")
_define_comparison(operator.eq, "==")
_define_comparison(operator.ne, "!=")
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    result = _common_type(mask.count, chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        options = zip(args[1:], signature.args[1:], strict=True)
        return builder.select(args[0], *(coerce(context, builder, *x, result) for x in options))

    return result(mask, chosen, otherwise), generate


@intrinsic
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    result = _lanes_of(lanes.count, dtype.instance_type)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return coerce(context, builder, args[0], lanes, result)

    return result(lanes, dtype), generate


@intrinsic
def zeros_like(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda *_: ir.Constant(lanes.vector, None)


@intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """A number with bit `lane` set for each true lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, count: Any) -> Any:
    result = _lanes_of(count.literal_value, array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(
            address(context, builder, array, args[0], args[1], result.vector), align=1
        )

    return result(array, types.intp, count), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Store the lanes' bytes as they are."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(
            args[2], address(context, builder, array, args[0], args[1], lanes.vector), align=1
        )

    return types.void(array, types.intp, lanes), generate


@intrinsic(prefer_literal=True)
def prefetch(_: Any, array: Any, index: Any, size: Any) -> Any:
    """Hint that `size` bytes will be used soon. This index may be out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start, word = (
            address(context, builder, array, args[0], args[1], ir.IntType(8)),
            ir.IntType(32),
        )
        hint = builder.module.declare_intrinsic(
            "llvm.prefetch.p0", fnty=ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
        )
        for offset in range(0, size.literal_value, CACHE_LINE):
            # The arguments mean: for reading, into every level of cache, of data.
            builder.call(hint, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])

    return types.void(array, types.intp, size), generate


@intrinsic
def read(_: Any, field: Any) -> Any:
    """A record's whole array. Small integers become 32 bits wide."""
    stored = _lanes_of(field.nitems, field.dtype)
    result = LanesType(stored.count, max(32, stored.bits), stored.is_float)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = address(context, builder, field, args[0], ir.IntType(64)(0), stored.vector)
        return coerce(context, builder, builder.load(start, align=1), stored, result)

    return result(field), generate


@intrinsic
def write(_: Any, field: Any, lanes: Any) -> Any:
    """Fill a record's array, converting to its type."""
    stored = _lanes_of(field.nitems, field.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = address(context, builder, field, args[0], ir.IntType(64)(0), stored.vector)
        builder.store(coerce(context, builder, args[1], lanes, stored), start, align=1)

    return types.void(field, lanes), generate


@intrinsic(prefer_literal=True)
def slide(_: Any, first: Any, second: Any, start: Any) -> Any:
    """As many lanes as `first` has, from lane `start` of it on into `second`."""
    lanes = range(start.literal_value % first.count, 2 * first.count)[: first.count]
    return first(first, second, start), lambda _, builder, __, args: pick(builder, lanes, *args[:2])


@intrinsic
def interleave(_: Any, first: Any, second: Any) -> Any:
    lanes = [lane + side * first.count for lane in range(first.count) for side in (0, 1)]
    result = first.resized(len(lanes))
    return result(first, second), lambda _, builder, __, args: pick(builder, lanes, *args)


@intrinsic
def deinterleave(_: Any, mixed: Any) -> Any:
    """The even lanes, then the odd ones."""
    lanes = [*range(0, mixed.count, 2), *range(1, mixed.count, 2)]
    return mixed(mixed), lambda _, builder, __, args: pick(builder, lanes, args[0])
