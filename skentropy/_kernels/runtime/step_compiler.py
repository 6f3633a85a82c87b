"""A shorter compilation, above all for steps, which only ever run as part of a kernel.

numba optimises each function and turns it into machine code, and then does both again for the
copy inside its caller. Leaving out the first time saves a sixth of the wait for a first result.
It also sets up an optimiser for each function that is only declared, which has nothing to optimise.
Changing that takes numba's internals, so it is done only with the versions that it was tested with.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TESTED_NUMBA = 0, 68
_FIRST_WITHOUT_MODULE = 0, 68  # whose optimiser is known to need only the list of functions


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if numba.version_info.short < _FIRST_WITHOUT_MODULE:
            super()._optimize_functions(module)
            return
        defined = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel optimises its own copy."""

    def _finalize_final_module(self) -> None:
        """numba looks up the step's global variables, so only its functions are left out."""
        module = self._final_module.clone()
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        self._codegen._add_module(module)
        self._codegen._engine.finalize_object()
        self._finalized = True


class _KernelCompiler(Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _StepCompiler(_KernelCompiler):
    library_class = _StepLibrary


_IS_TESTED = numba.version_info.short <= _NEWEST_TESTED_NUMBA
KERNEL_PIPELINE = _KernelCompiler if _IS_TESTED else Compiler
STEP_PIPELINE = _StepCompiler if _IS_TESTED else Compiler
