"""A shorter compilation for steps, which only ever run as part of a kernel.

numba optimises each function and turns it into machine code, and then does both again for the
copy inside its caller. Leaving out the first time saves a sixth of the wait for a first result.
That takes numba's internals, so it is done only with the versions that it was tested with.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TESTED_NUMBA = 0, 68


class _StepLibrary(JITCodeLibrary):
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


class _StepCompiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _StepLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


STEP_PIPELINE = _StepCompiler if numba.version_info.short <= _NEWEST_TESTED_NUMBA else Compiler
