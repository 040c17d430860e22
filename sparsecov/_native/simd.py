"""Vectors of eight floats for numba.

The working sets of block coordinate descent hold tens of entries. At that length LLVM's
own vectoriser spends most of a loop in its scalar remainder, so the kernels pad their
buffers and say what they mean. LLVM lowers these vectors to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"sparsecov.vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A pointer to ``args[0].flat[args[1]]``."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(data, [index])


def _vector_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = context.get_value_type(_Vector(signature.args[0].dtype))
    return builder.bitcast(address(context, builder, signature, args), vector.as_pointer())


@intrinsic
def get(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]``, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args))

    return array.dtype(array, index), generate


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array.flat[index] = value``, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.cast(builder, args[2], value, array.dtype)
        builder.store(element, address(context, builder, signature, args))
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at ``array.flat[index]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, args), align=4)

    return _Vector(array.dtype)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from ``array.flat[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _vector_address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.void(array, index, vector), generate


@intrinsic
def splat(_: Any, like: Any, value: Any) -> Any:
    """A vector of copies of a number, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = context.cast(builder, args[1], value, like.dtype)
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, element, cgutils.int32_t(lane))
        return vector

    return _Vector(like.dtype)(like, value), generate


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(args[0], args[1], flags=["contract"])
        return builder.fadd(product, args[2], flags=["contract"])

    return a(a, b, c), generate


@intrinsic
def sub(_: Any, a: Any, b: Any) -> Any:
    """``a - b`` in each lane."""
    return a(a, b), lambda context, builder, signature, args: builder.fsub(*args)


@intrinsic
def clamp(_: Any, a: Any, limit: Any) -> Any:
    """`a` held within plus or minus `limit`, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, high = args
        low = builder.fneg(high)
        value = builder.select(builder.fcmp_ordered("<", value, high), value, high)
        return builder.select(builder.fcmp_ordered(">", value, low), value, low)

    return a(a, limit), generate


@intrinsic
def differ(_: Any, a: Any, b: Any) -> Any:
    """One bit for each lane in which `a` and `b` are not equal."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered("!=", *args), ir.IntType(LANES))
        return builder.zext(bits, context.get_value_type(types.intp))

    return types.intp(a, b), generate


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        for shift in (4, 2, 1):
            order = [lane ^ shift for lane in range(LANES)]
            mask = ir.Constant(ir.VectorType(cgutils.int32_t, LANES), order)
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, mask))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return a.dtype(a), generate


@intrinsic
def trailing_zeros(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit."""
    return bits(bits), lambda context, builder, signature, args: builder.cttz(
        args[0], cgutils.true_bit
    )
