"""Hints to the processor and the compiler. They change no result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from femamg.kernels.runtime.jit import intrinsic
from femamg.kernels.runtime.lanes import COLUMNS, LANES
from femamg.kernels.runtime.loops import Loop
from femamg.kernels.runtime.primitives import CACHE_LINE

_INT = ir.IntType(32)
# The processor's own prefetching ends at each page, so a page ahead is asked for.
_PAGE = 4096
ALL = -1  # a mask
_COLUMNS_AHEAD = 40
_ROLLED = Loop(types.uintp, rolled=True)


def _fetch(builder: Any, start: Any, offset: Any) -> None:
    address = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset])
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # read, keep, data


@intrinsic(lambda array, index: None)
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch array[index] into the cache. An index out of bounds does no harm."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0])
        offset = context.cast(builder, args[1], index, types.intp)
        stride = builder.extract_value(data.strides, 0) if array.ndim > 1 else None
        stride = stride or offset.type(context.get_abi_sizeof(context.get_data_type(array.dtype)))
        _fetch(builder, data.data, builder.mul(offset, stride))

    return types.void(array, index), lower


@intrinsic(lambda array, index, direction: None)
def stream(_: Any, array: Any, index: Any, direction: Any) -> Any:
    """For an array that is read in order, upwards (1) or downwards (-1), and is now at `index`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        at, sign = (context.cast(builder, args[n], signature.args[n], types.intp) for n in (1, 2))
        size = (1 if array.ndim % 2 else LANES) * array.dtype.bitwidth // 8
        place, lead = builder.mul(at, at.type(size)), builder.mul(sign, at.type(_PAGE))
        _fetch(builder, data, builder.add(place, lead))

    return types.void(array, index, direction), lower


@intrinsic(lambda array, indices, k, direction, mask: None)
def expect(_: Any, array: Any, indices: Any, k: Any, direction: Any, mask: Any) -> Any:
    """Fetch array[indices[m] & mask] for an m some entries from k, if the array is a block.

    The band of a vector stays in the cache, but that of eight does not.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if array.ndim <= 2:
            return
        data, listed = (
            context.make_array(signature.args[n])(context, builder, args[n]) for n in (0, 1)
        )
        at, sign, bits = (
            context.cast(builder, args[n], signature.args[n], types.intp) for n in (2, 3, 4)
        )
        place = builder.add(at, builder.mul(sign, at.type(_COLUMNS_AHEAD)))
        place = builder.select(builder.icmp_unsigned("<", place, listed.nitems), place, at)
        row = builder.load(builder.gep(listed.data, [place]))
        row = builder.and_(context.cast(builder, row, indices.dtype, types.intp), bits)
        size = COLUMNS * (1 if array.ndim % 2 else LANES) * array.dtype.bitwidth // 8
        offset = builder.mul(row, at.type(size))
        for line in range(0, size, CACHE_LINE):
            _fetch(builder, data.data, builder.add(offset, at.type(line)))

    return types.void(array, indices, k, direction, mask), lower


@intrinsic(range)
def few(_: Any, start: Any, stop: Any) -> Any:
    """range(start, stop), unsigned, as a loop that is neither unrolled nor vectorized.

    Both give a loop several exits, and over a few entries each is mispredicted.
    """

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _ROLLED.started(context, builder, *args)

    return _ROLLED(types.uintp, types.uintp), lower


@intrinsic(lambda indptr, row: range(indptr[row], indptr[row + 1]))
def entries(_: Any, indptr: Any, row: Any) -> Any:
    """few(indptr[row], indptr[row + 1])"""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.data_model_manager[indptr].get(builder, args[0], "data")
        i = context.cast(builder, args[1], row, types.intp)
        start, stop = (
            context.cast(builder, builder.load(builder.gep(data, [at])), indptr.dtype, types.uintp)
            for at in (i, builder.add(i, i.type(1)))
        )
        return _ROLLED.started(context, builder, start, stop)

    return (_ROLLED(indptr, row), lower) if indptr.layout == "C" else None
