"""Explicit vectors for kernels, as LLVM's generic vector types: it maps them onto AVX-512, AVX2 or NEON itself.

A vector holds float32, float64 or int32 lanes and takes + - * / and, for integers, & | << >>. A scalar operand is
spread over the lanes. Comparisons give masks for `where`, `any_lane`, & and |. Offsets count elements of a contiguous
array, whatever its shape, and are not checked.
"""

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from prcalc.model.arrays import Array

LANES = 32  # HN slices that the kernels take at a time: two cache lines
REGISTER = 8  # lanes of one machine register, for loops that must keep many vectors in registers
with suppress(RuntimeError):
    REGISTER = 16 if not numba.config.CPU_NAME and llvm.get_host_cpu_features().get("avx512f") else 8

_ELEMENTS = {"f": ir.FloatType(), "d": ir.DoubleType(), "i": ir.IntType(32), "mask": ir.IntType(1)}
_KINDS = {types.float32: "f", types.float64: "d", types.int32: "i"}


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> Array:
    """Starting on a cache line, so that no vector straddles two."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float32) -> Array:
    return _aligned(np.empty, shape, dtype)


def _aligned(allocate: Callable[..., Array], shape: tuple[int, ...], dtype: type) -> Array:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = allocate(size + 128, np.uint8)
    start = -raw.ctypes.data % 128
    return raw[start : start + size].view(dtype).reshape(shape)


class Vector(types.Type):
    def __init__(self, kind: str, lanes: int) -> None:
        self.kind, self.lanes = kind, lanes
        super().__init__(f"{kind}x{lanes}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.kind], self.lanes)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    scalar = context.cast(builder, value, given, {"f": types.float32, "d": types.float64}.get(wanted.kind, types.int32))
    first = builder.insert_element(wanted.llvm(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), wanted.lanes)(None))


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = args[0]
    if isinstance(signature.args[0], types.Array):
        data = context.make_array(signature.args[0])(context, builder, data).data
    return builder.gep(data, [context.cast(builder, args[1], signature.args[1], types.intp)])


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Vector) -> Any:
    return builder.bitcast(_element(context, builder, signature, args), vector.llvm.as_pointer())


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = args[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind] * len(args)), name)
    return builder.call(function, args)


@intrinsic
def floats_at(typing: Any, address: Any) -> Any:
    """A pointer that `load` takes in place of an array. The caller keeps the memory alive."""
    kind = CPointer(types.float32)
    return kind(address), lambda c, b, s, a: b.inttoptr(a[0], c.get_value_type(kind))


@intrinsic
def pointer(typing: Any, array: Any, offset: Any) -> Any:
    """To this element. It takes `[]`, `load` and `store`, and is far quicker to compile and to pass than a slice."""
    return (CPointer(array.dtype)(array, offset), _element) if getattr(array, "layout", "C") == "C" else None


@intrinsic
def integers_at(typing: Any, floats: Any) -> Any:
    """A pointer's memory as int32."""
    kind = CPointer(types.int32)
    return kind(floats), lambda c, b, s, a: b.bitcast(a[0], c.get_value_type(kind))


@intrinsic
def never_inline(typing: Any) -> Any:
    """Keeps the `lean_helper` that calls it a function, whose loop then has all the registers to itself."""
    return types.void(), lambda c, b, s, a: b.function.attributes.add("noinline")


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start to bring this element's cache line in. An offset past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args, Vector("f", 1)), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(2), number(1)])

    return types.void(array, offset), generate


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    if not isinstance(lanes, types.IntegerLiteral) or getattr(array, "layout", "C") != "C":
        return None
    vector = Vector(_KINDS[array.dtype], lanes.literal_value)
    return vector(array, offset, lanes), lambda c, b, s, a: b.load(_address(c, b, s, a, vector), align=4)


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=4)

    return (types.void(array, offset, vector), generate) if getattr(array, "layout", "C") == "C" else None


@intrinsic(prefer_literal=True)
def load_rows(typing: Any, source: Any, rows: Any, lanes: Any) -> Any:
    """A tuple of one vector from each of these rows of LANES, at a pointer."""
    if not (isinstance(rows, types.IntegerLiteral) and isinstance(lanes, types.IntegerLiteral)):
        return None
    vector = Vector(_KINDS[source.dtype], lanes.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _rows(builder, args[0], vector, rows.literal_value)
        return context.make_tuple(builder, signature.return_type, [builder.load(place, align=4) for place in places])

    return UniTuple(vector, rows.literal_value)(source, rows, lanes), generate


@intrinsic
def store_rows(typing: Any, target: Any, vectors: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        places = _rows(builder, args[0], vectors.dtype, len(vectors))
        for place, value in zip(places, cgutils.unpack_tuple(builder, args[1])):
            builder.store(value, place, align=4)

    return types.void(target, vectors), generate


def _rows(builder: Any, start: Any, vector: Vector, rows: int) -> list[Any]:
    places = (builder.gep(start, [cgutils.intp_t(row * LANES)]) for row in range(rows))
    return [builder.bitcast(place, vector.llvm.as_pointer()) for place in places]


@intrinsic(prefer_literal=True)
def splat(typing: Any, value: Any, lanes: Any) -> Any:
    """An integer gives int32 lanes, any other number float32."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = Vector("i" if isinstance(value, types.Integer) else "f", lanes.literal_value)
    return vector(value, lanes), lambda c, b, s, a: _spread(c, b, a[0], value, vector)


def _lanewise(function: Any, emit: Callable[..., Any], result: str | None = None) -> Any:
    """Teach `function` two operands, of which one may be a scalar. `emit(builder, is_float, a, b)` gives its code.

    Numba's `overload` would compile a whole function for each pair of types, and double the time of a first run.
    """

    def vector_of(a: Any, b: Any) -> Any:
        return next((given for given in (a, b) if isinstance(given, Vector)), None)

    def result_type(a: Any, b: Any) -> Vector | None:
        vector = vector_of(a, b)
        return vector and Vector(result or vector.kind, vector.lanes)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = vector_of(*signature.args)
        operands = (_spread(context, builder, value, given, vector) for value, given in zip(args, signature.args))
        return emit(builder, vector.kind in ("f", "d"), *operands)

    type_callable(function)(lambda context: result_type)
    for operands in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *operands)(generate)
    return function


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, real, x, y: getattr(builder, f"f{name}" if real else name)(x, y)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, real, x, y: (builder.fcmp_ordered if real else builder.icmp_signed)(symbol, x, y)


def _unsigned_comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, real, x, y: builder.icmp_unsigned(symbol, x, y)


def _choice(compare: Callable[..., Any]) -> Any:
    """A function for kernels that gives, in each lane, its first operand where `compare` holds and else its second."""

    def choose(a: Any, b: Any) -> Any:
        raise TypeError("vectors exist only within kernels")

    return _lanewise(choose, lambda builder, real, x, y: builder.select(compare(builder, real, x, y), x, y))


for _symbol, _name in (
    (operator.add, "add"), (operator.sub, "sub"), (operator.mul, "mul"), (operator.truediv, "div"),
    (operator.and_, "and_"), (operator.or_, "or_"), (operator.lshift, "shl"), (operator.rshift, "lshr"),
):  # fmt: skip
    _lanewise(_symbol, _arithmetic(_name))
_lanewise(operator.lt, _comparison("<"), "mask")
_lanewise(operator.gt, _comparison(">"), "mask")

minimum = _choice(_comparison("<"))
maximum = _choice(_comparison(">"))
unsigned_minimum = _choice(_unsigned_comparison("<"))


def sorting_network(pairs: Sequence[tuple[int, int]]) -> Any:
    """A function for kernels that takes a tuple of integer vectors, and puts each pair in unsigned order in turn."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        keys = cgutils.unpack_tuple(builder, args[0])
        for i, j in pairs:
            ordered = builder.icmp_unsigned("<", keys[i], keys[j])
            keys[i], keys[j] = builder.select(ordered, keys[i], keys[j]), builder.select(ordered, keys[j], keys[i])
        return context.make_tuple(builder, signature.return_type, keys)

    return intrinsic(lambda typing, keys: (keys(keys), generate))


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, fused where the machine can."""
    vector = next(given for given in (a, b, c) if isinstance(given, Vector))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fmuladd", *(_spread(context, builder, v, t, vector) for v, t in zip(args, (a, b, c))))

    return vector(a, b, c), generate


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    vector = a if isinstance(a, Vector) else b

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *(_spread(context, builder, v, t, vector) for v, t in zip(args[1:], (a, b))))

    return vector(mask, a, b), generate


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    whole = ir.IntType(mask.lanes)
    return types.boolean(mask), lambda c, b, s, a: b.icmp_unsigned("!=", b.bitcast(a[0], whole), whole(0))


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    """Of float lanes, whose number is a power of two."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, number = args[0], ir.IntType(32)
        while (half := total.type.count // 2) > 0:
            picks = (ir.VectorType(number, half)(list(range(first, first + half))) for first in (0, half))
            total = builder.fadd(*(builder.shuffle_vector(total, total, pick) for pick in picks))
        lane = types.float32 if vector.kind == "f" else types.float64
        return context.cast(builder, builder.extract_element(total, number(0)), lane, signature.return_type)

    return (types.float64 if vector.kind == "d" else types.float32)(vector), generate


def _unary(result: str, emit: Callable[..., Any]) -> Any:
    def typed(typing: Any, a: Any) -> Any:
        vector = Vector(result, a.lanes)
        return vector(a), lambda c, b, s, args: emit(b, args[0], vector.llvm)

    return intrinsic(typed)


absolute = _unary("f", lambda b, x, kind: _call(b, "fabs", x))
square_root = _unary("f", lambda b, x, kind: _call(b, "sqrt", x))
as_bits = _unary("i", lambda b, x, kind: b.bitcast(x, kind))
from_bits = _unary("f", lambda b, x, kind: b.bitcast(x, kind))
truncated = _unary("i", lambda b, x, kind: b.fptosi(x, kind))
as_float = _unary("f", lambda b, x, kind: b.sitofp(x, kind))
