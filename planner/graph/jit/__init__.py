"""Compiles kernels with numba, once, and keeps them in its cache.

Only this package uses numba. It relies on private parts, so pyproject.toml caps numba's version, and
tests/graph/test_jit.py checks each of them. With NUMBA_DISABLE_JIT=1 kernels run as plain Python.
"""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from planner.graph.jit import records  # noqa: F401 (it registers a type)
from planner.graph.jit.linking import linking_first

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OWN_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def kernel(function: _Function) -> _Function:
    """A compiled function that Python may call. It releases the GIL and cannot allocate."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled integers wrap around in silence too
    compiled, name = _compile(function, nogil=True), function.__qualname__
    load_or_compile = compiled.compile

    def through_cache(signature: Any) -> Any:
        # numba watches the kernel's own file alone, so the cache entry is named after all that goes into it.
        # That is known only now: a callee may be defined below its caller.
        parts = "\n".join(_ingredients(compiled, set())).encode()
        function.__qualname__ = f"{name}_{hashlib.sha256(_OWN_SOURCE + parts).hexdigest()[:12]}"
        with suppress(RuntimeError):  # no folder is writable: compile on every run
            compiled.enable_caching()
            # Before a load numba would import its whole compiler, and compile the allocator that we lack.
            compiled._cache.load_overload = partial(_load, compiled._cache)
        with linking_first():
            return load_or_compile(signature)

    compiled.compile = through_cache
    return cast(_Function, compiled)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def inner(function: _Function) -> _Function:
    """A compiled function for kernels alone to call; without a Python wrapper it compiles faster."""
    return cast(_Function, _compile(function, no_cpython_wrapper=True))


def inline(function: _Function) -> _Function:
    """The same for a small function, whose arguments would cost more to pass than its work does."""
    return cast(_Function, _compile(function, no_cpython_wrapper=True, forceinline=True))


def _compile(function: _Function, **options: bool) -> Any:
    # Reference counts cost more than the small flows themselves, so callers allocate and _nrt is off.
    compiled = numba.njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        # Without this, each constant argument and integer width would get a compiled copy of its own.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: template(tuple(map(_widest, args)), kws)
    return compiled


def _widest(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def _ingredients(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """The bytecode of a compiled function and of its callees, and the values of the globals that they read.

    `names` are those that the code which refers to `value` uses.
    """
    if isinstance(value, ModuleType):
        # Which of a library's submodules are loaded varies from run to run, and none holds our code.
        for name in names if value.__name__ not in ("math", "numpy") else ():
            yield from _ingredients(vars(value).get(name), seen, tuple(n for n in names if n != name))
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        for constant in value.co_consts:
            yield from _ingredients(constant, seen)
    elif hasattr(value, "py_func"):
        function = value.py_func
        yield f"{function.__name__} {function.__defaults__} {sorted(value.targetoptions.items())}"
        if id(value) not in seen:
            seen.add(id(value))
            yield from _ingredients(function.__code__, seen)
            names = _names(function.__code__)
            for name in names:
                yield from _ingredients(function.__globals__.get(name), seen, names)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.tolist()}"
    elif callable(value):  # a library's function, or a named tuple's class
        yield f"{getattr(value, '__name__', '')} {getattr(value, '_fields', '')}"
    else:
        yield repr(value)


def _names(code: CodeType) -> tuple[str, ...]:
    nested = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return sum(nested, code.co_names)


@inline
def unsigned(index: int) -> int:
    """Tells the compiler that an index does not count from the end, which saves a test on every use."""
    return index & 0x7FFFFFFF


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba compiles one function at a time, callees within their callers."""

    def __init__(self) -> None:
        self.callbacks: list[Callable[[], None]] = []
        self.depth, self.began_s, self.total_s = 0, 0.0, 0.0

    def on_start(self, _: object) -> None:
        if self.depth == 0:
            self.began_s = time.monotonic()
            for callback in self.callbacks:
                callback()
        self.depth += 1

    def on_end(self, _: object) -> None:
        if self.depth == 1:
            self.total_s += time.monotonic() - self.began_s
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def working_clock_s() -> float:
    """A clock that stands still during compilation, so that a first run gets its whole time limit."""
    return (_compiling.began_s if _compiling.depth else time.monotonic()) - _compiling.total_s


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back whenever a kernel that is not in the cache starts to compile."""
    _compiling.callbacks.append(callback)
    try:
        yield
    finally:
        _compiling.callbacks.remove(callback)
