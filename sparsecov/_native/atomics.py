"""Atomic access to an array of machine integers, for threads that meet inside a kernel."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .simd import address

_BYTES = types.intp.bitwidth // 8


@intrinsic
def observe(_: Any, array: Any, index: Any) -> Any:
    """Read an entry, and with it all that its writer wrote before."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, signature, args), "acquire", _BYTES)

    return types.intp(array, index), generate


@intrinsic
def publish(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write an entry, after all that this thread wrote before."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, signature, args)
        builder.store_atomic(args[2], place, "release", _BYTES)
        return context.get_dummy_value()

    return types.void(array, index, types.intp), generate


@intrinsic
def exchange(_: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Replace `old` by `new`. Of all the threads that try, one is told True."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = address(context, builder, signature, args)
        return builder.extract_value(builder.cmpxchg(place, *args[2:], "acq_rel", "acquire"), 1)

    return types.boolean(array, index, types.intp, types.intp), generate
