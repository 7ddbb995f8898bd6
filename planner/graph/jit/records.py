"""Passes named tuples to compiled functions by reference.

numba passes each field of each array in a tuple as an argument of its own: some 400 for a window of the
search. That takes long to compile, and long to call. A kernel can only read a named tuple's fields by name.
"""

import zlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class _Record(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type, fields: tuple[str, ...], members: tuple[Any, ...]) -> None:
        self.fields, self.members = fields, types.Tuple(members)
        super().__init__(f"{kind.__name__}({', '.join(map('{}: {}'.format, fields, members))})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Record{zlib.crc32(self.name.encode())}", ()


_typeof_tuple = typeof_impl.dispatch(tuple)


@typeof_impl.register(tuple)  # type: ignore[untyped-decorator]
def _typeof(value: Any, context: Any) -> Any:
    kind = _typeof_tuple(value, context)
    ours = isinstance(kind, types.BaseNamedTuple) and type(value).__module__.startswith("planner.")
    return _Record(type(value), kind.fields, tuple(kind)) if ours else kind


@register_model(_Record)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, record: _Record) -> None:
        super().__init__(manager, record, ir.IntType(8).as_pointer())


@unbox(_Record)  # type: ignore[untyped-decorator]
def _on_the_stack(record: _Record, value: Any, c: Any) -> Any:
    """The record lives in the frame of the kernel's Python wrapper, which outlasts the call."""
    native = c.unbox(record.members, value)
    pointer = c.builder.bitcast(cgutils.alloca_once_value(c.builder, native.value), cgutils.voidptr_t)
    # Reads are marked as constant. Once Python has seen the address, LLVM cannot drop the stores for that.
    c.pyapi.decref(c.pyapi.long_from_ssize_t(c.builder.ptrtoint(pointer, c.pyapi.py_ssize_t)))
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Record

    def generic_resolve(self, record: _Record, name: str) -> Any:
        return record.members[record.fields.index(name)] if name in record.fields else None


@lower_getattr_generic(_Record)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, record: _Record, pointer: Any, name: str) -> Any:
    """Calls a getter, which a module defines once for each field, so that little code is left to emit."""
    layout, place = context.get_value_type(record.members), record.fields.index(name)
    signature = ir.FunctionType(context.get_value_type(record.members[place]), [pointer.type])
    getter = cgutils.get_or_insert_function(
        builder.module, signature, f"get.{record.mangling_args[0]}.{name}"
    )
    if getter.is_declaration:
        getter.linkage = "internal"
        getter.attributes.add("alwaysinline")
        body = ir.IRBuilder(getter.append_basic_block())
        field = cgutils.gep_inbounds(body, body.bitcast(getter.args[0], layout.as_pointer()), 0, place)
        body.ret(_constant_at(body, field, signature.return_type))
    return builder.call(getter, [pointer])


def _constant_at(builder: Any, pointer: Any, kind: Any) -> Any:
    """Load number by number: LLVM forgets that a struct is constant when it splits the load itself."""
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(kind, ir.Undefined)
    for place, member in enumerate(kind.elements):
        part = _constant_at(builder, cgutils.gep_inbounds(builder, pointer, 0, place), member)
        value = builder.insert_value(value, part, place)
    return value
