"""Loops over indices, with one counter and one test.

numba's `range` also counts down the steps that are left, and its values may be negative, so that
each array access wraps around. In a loop over short rows that is a fifth of the instructions.
The `range` of a kernel is this one, and must not reach below zero.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model


class Loop(types.SimpleIteratorType):
    """Over integers of this kind. One that is `rolled` is neither unrolled nor vectorized."""

    def __init__(self, kind: Any, rolled: bool = False) -> None:
        self.rolled = rolled
        super().__init__(f"Loop({kind}, {rolled})", kind)

    def started(self, context: Any, builder: Any, start: Any, stop: Any, step: Any = None) -> Any:
        state = context.make_helper(builder, self)
        state.next = cgutils.alloca_once_value(builder, start)
        state.stop, state.step = stop, start.type(1) if step is None else step
        return state._getvalue()


@register_model(Loop)
class _LoopModel(models.StructModel):
    def __init__(self, manager: Any, loop: Loop) -> None:
        kind = loop.yield_type
        members = [("next", types.EphemeralPointer(kind)), ("stop", kind), ("step", kind)]
        super().__init__(manager, loop, members)


@lower_builtin("iternext", Loop)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    loop = signature.args[0]
    state, is_signed = context.make_helper(builder, loop, args[0]), loop.yield_type.signed
    k = builder.load(state.next)
    if is_signed:
        rises = builder.icmp_signed(">", state.step, k.type(0))
        is_valid = builder.select(rises, *(builder.icmp_signed(op, k, state.stop) for op in "<>"))
    else:
        is_valid = builder.icmp_unsigned("<", k, state.stop)
    result.set_valid(is_valid)
    result.yield_(k)
    builder.store(builder.add(k, state.step, flags=["nsw"] * is_signed), state.next)
    with builder.if_then(is_valid):
        if is_signed:
            builder.assume(builder.icmp_signed(">=", k, k.type(0)))
        if loop.rolled:
            # LLVM does not unroll a loop that holds this empty instruction. In the head of the
            # loop, it would also keep the test there, at the price of a jump for each entry.
            nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
            builder.call(nothing, [], attrs=("convergent", "nounwind"))


def _range(typing: Any, *given: Any) -> Any:
    plain = typing.resolve_function_type(typing.resolve_value_type(range), given, {})
    loop = Loop(plain.return_type.dtype)

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bounds = args if len(args) > 1 else (args[0].type(0), args[0])
        return loop.started(context, builder, *bounds)

    return loop(*plain.args), lower


# By the number of arguments.
RANGES = {
    1: intrinsic(lambda typing, stop: _range(typing, stop)),
    2: intrinsic(lambda typing, start, stop: _range(typing, start, stop)),
    3: intrinsic(lambda typing, start, stop, step: _range(typing, start, stop, step)),
}
