"""numba's compiler without the work that a kernel does not need, and with its stand-ins."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core import codegen, ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder, Flags
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, InlineInlinables

from femamg.kernels.runtime.primitives import STAND_INS

# numba's inner functions as compiled without reference counts, which no other code may call.
_UNCOUNTED: dict[Any, Any] = {}


def _allocates(function: Callable[..., Any]) -> bool:
    """Whether it, or a kernel that it calls, seems to make arrays. Others count no references."""
    names = function.__code__.co_names
    if "np" in names:
        return True
    called = (getattr(function.__globals__.get(name), "py_func", function) for name in names)
    return any(other is not function and _allocates(other) for other in called)


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def _callee(function: Any, call: Any) -> Any:
    found = guard(get_definition, function, call.func)
    if isinstance(found, ir.Expr) and found.op == "getattr":
        owner = guard(get_definition, function, found.value)
        is_numpy = isinstance(owner, ir.Global) and owner.value is np
        return getattr(np, found.attr, None) if is_numpy else None
    return found.value if isinstance(found, ir.Global) else None


@register_pass(mutates_CFG=False, analysis_only=False)
class _UseStandIns(FunctionPass):
    _name = "femamg_stand_ins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        function._definitions = build_definitions(function.blocks)
        for block in function.blocks.values():
            for statement in list(block.find_insts(ir.Assign)):
                call = statement.value
                if getattr(call, "op", None) != "call" or call.kws or call.vararg:
                    continue
                callee, place = _callee(function, call), statement.loc
                added = [np.float64] * (callee in (np.zeros, np.empty) and len(call.args) == 1)
                key = callee, len(call.args) + len(added)
                if not callable(callee) or key not in STAND_INS:
                    continue
                values = [STAND_INS[key], *added]
                names = [block.scope.redefine("$stand_in", place) for _ in values]
                at = next(k for k, other in enumerate(block.body) if other is statement)
                block.body[at:at] = [
                    ir.Assign(ir.Global("stand_in", value, place), name, place)
                    for name, value in zip(names, values, strict=True)
                ]
                call.func, call.args = names[0], [*call.args, *names[1:]]
        function._definitions = build_definitions(function.blocks)
        return True


class _Library(codegen.JITCodeLibrary):
    """The wrapper that unpacks the arguments is not optimized, and gets no copy of the kernel.

    numba's first round of optimization serves to prune reference counts, if there are any.
    """

    counts_references = True

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if self.counts_references and module.name != "wrapper":
            super()._optimize_functions(module)
        module.data_layout = self._codegen._data_layout


class _Flags(Flags):
    """Typing hashes the flags for every operator in a kernel, so their values are listed once."""

    _listed: tuple[dict[str, Any], dict[str, Any]] | None = None

    def values(self) -> dict[str, Any]:
        if self._listed is None or self._listed[0] != self._values:
            self._listed = dict(self._values), super().values()
        return self._listed[1]


class KernelCompiler(CompilerBase):
    def __init__(self, *args: Any) -> None:
        self._args = args

    def compile_extra(self, function: Any) -> Any:
        if not _allocates(function):
            with suppress(Exception):  # it does, or the error comes again below
                compiled = self._compiled(function, counts_references=False)
                if _is_plain(compiled.signature.return_type):
                    return compiled
        return self._compiled(function, counts_references=True)

    def _compiled(self, function: Any, counts_references: bool) -> Any:
        typing, target, _, arguments, result, flags, local_types = self._args
        flags, library = _Flags(flags), _Library(target.codegen(), function.__qualname__)
        flags.nrt = library.counts_references = counts_references
        library.enable_object_caching()
        super().__init__(typing, target, library, arguments, result, flags, local_types)
        if not counts_references:
            self.state.targetctx = self.state.targetctx.subtarget(cached_internal_func=_UNCOUNTED)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.add_pass_after(_UseStandIns, InlineInlinables)
        needless = [NopythonRewrites]  # it fuses expressions of whole arrays
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            needless.append(InlineClosureLikes)
        manager.passes = [entry for entry in manager.passes if entry[0] not in needless]
        manager.finalize()
        return [manager]
