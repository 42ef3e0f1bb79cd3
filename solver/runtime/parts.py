"""Functions that only kernels call. They are linked into the kernel, and optimised once, with it."""

from collections.abc import Callable
from typing import Any

from numba.core import codegen, compiler
from numba.core.registry import CPUDispatcher

from .arguments import widened


class Part(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **flags: Any) -> None:
        flags |= {"nopython": True, "_nrt": False, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=flags, pipeline_class=_LinkOnlyCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(widened, args)), {k: widened(kws[k]) for k in kws})

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class _LinkOnlyCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), func.__qualname__)
        state.flags.no_compile = True
        result: Any = super().compile_extra(func)
        result = result._replace(entry_point=object())  # numba's key for it
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Numba would optimise a part, and make machine code of it, again for every caller above it."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
