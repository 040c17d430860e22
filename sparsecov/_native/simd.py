"""Short vectors for numba, with arithmetic and comparisons in each lane.

The working sets of block coordinate descent hold tens of entries. At that length LLVM's
own vectoriser spends most of a loop in its scalar remainder, so the kernels pad their
buffers and say what they mean. LLVM lowers these vectors to whatever the processor has.

A vector is a cache line, which is 16 of float32 or 8 of float64, or else eight of anything.
A number beside a vector stands for itself in every lane. Arrays are addressed by flat offsets.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_LINE_BITS = 512


class _Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype = dtype
        self.count = count
        super().__init__(name=f"sparsecov.vector({dtype} x {count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _line(array: Any) -> _Vector:
    return _Vector(array.dtype, _LINE_BITS // array.dtype.bitwidth)


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
    return builder.shuffle_vector(a, b, mask)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    element = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(empty, element, cgutils.int32_t(0))
    return _shuffled(builder, first, empty, [0] * vector.count)


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    vector = next(kind for kind in kinds if isinstance(kind, _Vector))
    return [_as_vector(context, builder, *pair, vector) for pair in zip(values, kinds)]


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    """Extend one of Python's functions of two arguments to vectors."""

    def typer(a: Any, b: Any) -> Any:
        vector = a if isinstance(a, _Vector) else b
        if isinstance(vector, _Vector) and (
            a == b or types.Number in type(a).mro() + type(b).mro()
        ):
            return _Vector(types.boolean, vector.count) if compares else vector
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature.args, args))

    type_callable(function)(lambda context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(generate)


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _most(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _sum(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=["contract"])


_define(operator.add, _sum)
_define(operator.iadd, _sum)
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), True)
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), True)
_define(operator.ne, lambda builder, a, b: builder.fcmp_unordered("!=", a, b), True)


def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Return a pointer to ``args[0].flat[args[1]]``."""
    # Or LLVM unrolls the function's short loops, whose time then goes into choosing a remainder.
    builder.function.attributes.add("optsize")
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(data, [index])


def _read(builder: Any, place: Any, count: int) -> Any:
    vector = ir.VectorType(place.type.pointee, count)
    return builder.load(builder.bitcast(place, vector.as_pointer()), align=4)


def _write(builder: Any, place: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(place, vector.type.as_pointer()), align=4)


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]``, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args))

    return array.dtype(array, index), generate


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array.flat[index] = value``, for a number or a whole vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, signature, args)
        if isinstance(value, _Vector):
            _write(builder, place, args[2])
        else:
            builder.store(context.cast(builder, args[2], value, array.dtype), place)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _read(builder, address(context, builder, signature, args), signature.return_type.count)


@intrinsic
def line(_: Any, array: Any, index: Any) -> Any:
    """Return the cache line's worth that starts at ``array.flat[index]``."""
    return _line(array)(array, index), _load


@intrinsic
def eight(_: Any, array: Any, index: Any) -> Any:
    """Return the eight entries from ``array.flat[index]`` on."""
    return _Vector(array.dtype, 8)(array, index), _load


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """Return how many of the array's entries make a line."""
    return types.intp(array), lambda context, *unused: context.get_constant(
        types.intp, _line(array).count
    )


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """Copies of a number: as many as the vector `like` has, or a line of the array `like`."""
    vector = like if isinstance(like, _Vector) else _line(like)
    return vector(like, value), lambda context, builder, signature, args: _as_vector(
        context, builder, args[1], value, vector
    )


@intrinsic
def pick(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """``array.flat[index + offsets]``, for a vector of offsets."""
    vector = _Vector(array.dtype, offsets.count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address(context, builder, signature, args)
        picked = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane in map(cgutils.int32_t, range(vector.count)):
            place = builder.gep(first, [builder.extract_element(args[2], lane)])
            picked = builder.insert_element(picked, builder.load(place), lane)
        return picked

    return vector(array, index, offsets), generate


@intrinsic
def turn(_: Any, source: Any, at: Any, target: Any, to: Any, stride: Any) -> Any:
    """Copy an 8 x 8 tile, transposed. In both arrays its rows are `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def tile(kind: Any, array: Any, first: Any) -> list[Any]:
            data = builder.gep(context.make_array(kind)(context, builder, array).data, [first])
            return [builder.gep(data, [builder.mul(args[4], first.type(k))]) for k in range(8)]

        rows = [_read(builder, place, 8) for place in tile(source, *args[:2])]
        for half in (1, 2, 4):  # swap the two off-diagonal blocks of that order
            for top in (row for row in range(8) if not row & half):
                pair = rows[top], rows[top + half]
                order = [lane + (8 - half) * bool(lane & half) for lane in range(8)]
                rows[top] = _shuffled(builder, *pair, order)
                rows[top + half] = _shuffled(builder, *pair, [lane + half for lane in order])
        for place, row in zip(tile(target, *args[2:4]), rows):
            _write(builder, place, row)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp, types.intp), generate


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Return `a` in the lanes where the mask holds, and `b` in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *_as_vectors(context, builder, (a, b), args[1:]))

    return (a if isinstance(a, _Vector) else b)(mask, a, b), generate


@intrinsic
def clamp(_: Any, a: Any, limit: Any) -> Any:
    """Return `a` held within plus or minus `limit`, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, high = _as_vectors(context, builder, signature.args, args)
        return _most(builder, _least(builder, value, high), builder.fneg(high))

    return a(a, limit), generate


@intrinsic
def signed(_: Any, size: Any, sign: Any) -> Any:
    """Return `size` with the sign of `sign`, in each lane. So ``signed(a, 1)`` is |a|."""
    vector = size if isinstance(size, _Vector) else sign

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(vector)
        name = f"llvm.copysign.v{vector.count}f{vector.dtype.bitwidth}"
        copy = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * 2), name
        )
        return builder.call(copy, _as_vectors(context, builder, signature.args, args))

    return vector(size, sign), generate


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """Return one bit for each lane in which the mask holds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        packed = builder.bitcast(args[0], ir.IntType(mask.count))
        return builder.zext(packed, context.get_value_type(types.intp))

    return types.intp(mask), generate


def _folding(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (count := vector.type.count) > 1:
            halves = (list(range(count // 2)), list(range(count // 2, count)))
            vector = emit(builder, *(_shuffled(builder, vector, vector, half) for half in halves))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return generate


@intrinsic
def total(_: Any, a: Any) -> Any:
    """Return the sum of the lanes."""
    return a.dtype(a), _folding(_sum)


@intrinsic
def least(_: Any, a: Any) -> Any:
    """Return the least of the lanes."""
    return a.dtype(a), _folding(_least)


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """Return the place of the lowest set bit."""
    return word(word), lambda context, builder, signature, args: builder.cttz(
        args[0], cgutils.true_bit
    )
