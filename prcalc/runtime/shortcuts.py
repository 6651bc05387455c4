"""Steps of numba's compiler that our kernels can do without, which halves the wait of a first run.

This rests on numba's private interface. If that has changed, kernels are compiled in numba's own way.
"""

from functools import partial
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _OptimisedOnce(JITCodeLibrary):
    """Numba optimises three times over so as to remove reference counting, of which a lean kernel has none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Unfinished(_OptimisedOnce):
    """A helper needs neither optimising nor machine code: its callers do both again."""

    def add_ir_module(self, module: Any) -> None:
        """One that is not to be inlined is optimised once, not at each of its calls."""
        for function in module.functions:
            if self.name in function.name and not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # Callers link a copy. The original keeps its variables, which numba fills in, and emits no function.
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class LeanCompiler(Compiler):
    library: type[JITCodeLibrary] = _OptimisedOnce

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._ordinary = partial(Compiler, *args, **options)

    def compile_extra(self, function: Any) -> Any:
        try:
            self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)
        except (AttributeError, TypeError):
            return self._ordinary().compile_extra(function)


class HelperCompiler(LeanCompiler):
    library = _Unfinished
