"""Quickly compiled stand-ins for min, max, np.empty and np.zeros.

numba writes those in Python, and compiles up to four more functions for each type that they get.
The table of stand-ins also has the `range` of `loops.py`.
"""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.npydecl import parse_dtype
from numba.extending import intrinsic

from femamg.kernels.runtime.loops import RANGES

CACHE_LINE = 64


def _extreme(beats: Any) -> Any:
    @intrinsic
    def extreme(typing: Any, a: Any, b: Any) -> Any:
        kind = types.unliteral(typing.unify_types(a, b))

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            compare = context.get_function(beats, types.boolean(kind, kind))
            return builder.select(compare(builder, args[::-1]), args[1], args[0])

        return kind(kind, kind), lower

    return extreme


def _allocation(zeroed: bool) -> Any:
    @intrinsic
    def allocate(_: Any, shape: Any, dtype: Any) -> Any:
        is_tuple = isinstance(shape, types.BaseTuple)
        element = parse_dtype(dtype)
        kind = types.Array(element, len(shape) if is_tuple else 1, "C")

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = cgutils.unpack_tuple(builder, args[0]) if is_tuple else args[:1]
            pairs = zip(given, shape if is_tuple else [shape], strict=True)
            sizes = [context.cast(builder, *pair, types.intp) for pair in pairs]
            item = context.get_abi_sizeof(context.get_data_type(element))
            strides = [context.get_constant(types.intp, item)]
            for size in reversed(sizes):
                strides.insert(0, builder.mul(strides[0], size))
            memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], CACHE_LINE)
            data = context.nrt.meminfo_data(builder, memory)
            array = context.make_array(kind)(context, builder)
            if zeroed:
                cgutils.memset(builder, data, strides[0], 0)
            start = builder.bitcast(data, array.data.type)
            layout = {"shape": sizes, "strides": strides[1:], "itemsize": strides[-1]}
            context.populate_array(array, data=start, meminfo=memory, **layout)
            return array._getvalue()

        return kind(shape, dtype), lower

    return allocate


# By the function and the number of its arguments.
STAND_INS: dict[tuple[Any, int], Any] = {
    (min, 2): _extreme(operator.lt),
    (max, 2): _extreme(operator.gt),
    (np.empty, 2): _allocation(zeroed=False),
    (np.zeros, 2): _allocation(zeroed=True),
    **{(range, count): stand_in for count, stand_in in RANGES.items()},
}
