"""Optimizes a kernel and all that it calls once, as one module."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that Python cannot call is only linked into the kernels that reach it.

    numba would link it, optimize it and emit machine code for it, and do so again in each caller on the way.
    """

    _linking_libraries: list[Any]

    def _is_callable(self) -> bool:
        names = [function.name for function in self._final_module.functions if not function.is_declaration]
        has_environment = any("NumbaEnv" in each.name for each in self._final_module.global_variables)
        return not has_environment or any(name.startswith(("_ZN7cpython", "cfunc.")) for name in names)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        if self._is_callable():
            callees: dict[Any, None] = {}
            self._gather(callees)
            # The linker takes only what is called so far, so each comes after its callers.
            self._linking_libraries = list(reversed(callees))
            super().finalize()
        else:
            self._is_unlinked = self._finalized = True

    def _gather(self, callees: dict[Any, None]) -> None:
        for callee in self._linking_libraries:
            if callee not in callees and getattr(callee, "_is_unlinked", False):
                callee._gather(callees)
            callees[callee] = None

    def _optimize_final_module(self) -> None:
        # One pass, where numba makes two; the loops are too short and too irregular for vectors.
        made = self._codegen._module_pass_manager(opt=2, loop_vectorize=False, slp_vectorize=False)
        passes, *builder = made if isinstance(made, tuple) else (made,)  # a pair since numba 0.62
        passes.run(self._final_module, *builder)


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
