"""Optimizes a kernel and all that it calls once, as one module."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that Python cannot call is only linked into its callers.

    numba would optimize it and emit machine code for it, and do both again in each caller up to the kernel.
    """

    def _is_callable(self) -> bool:
        names = [function.name for function in self._final_module.functions if not function.is_declaration]
        has_environment = any("NumbaEnv" in each.name for each in self._final_module.global_variables)
        return not has_environment or any(name.startswith(("_ZN7cpython", "cfunc.")) for name in names)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_callable():
            # One pass, where numba makes two; the loops are too short and too irregular for vectors.
            made = self._codegen._module_pass_manager(opt=2, loop_vectorize=False, slp_vectorize=False)
            passes, *builder = made if isinstance(made, tuple) else (made,)  # a pair since numba 0.62
            passes.run(self._final_module, *builder)

    def _finalize_final_module(self) -> None:
        if getattr(self, "_compiled_object", None) or self._is_callable():
            super()._finalize_final_module()
        self._finalized = True


@contextmanager
def linking_first() -> Iterator[None]:
    """Use _Library while a kernel compiles, and leave a program's own use of numba as it is."""
    generator = cpu_target.target_context.codegen()
    with global_compiler_lock:
        library_class, set_env = generator._library_class, generator.set_env
        generator._library_class = _Library
        generator.set_env = lambda name, env: generator._engine.is_symbol_defined(name) and set_env(name, env)
        collects = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and keeps most
        try:
            yield
        finally:
            if collects:
                gc.enable()
            generator._library_class, generator.set_env = library_class, set_env
