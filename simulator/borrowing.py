"""Hand a named tuple of tables to routines as one pointer.

numba passes a tuple as all its fields, and an array as seven numbers or more. For a model that is hundreds of arguments
to each call, which cost more to compile and to pass than the work that is done with them. A borrowed tuple reads as the
tuple does, and its tables have `len` and whole indices, which are neither checked nor counted from the end.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_builtin, lower_getattr_generic, models, register_model
from numba.extending import type_callable as typed


class Borrowed(types.Type):
    """A pointer to a tuple, or to the description of an array, that does not change while it is in use."""

    def __init__(self, owner: Any) -> None:
        self.owner = owner
        super().__init__(name=f"Borrowed({getattr(owner, 'instance_class', owner)})")

    @property
    def key(self) -> Any:
        return self.owner


@register_model(Borrowed)
class _BorrowedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, borrowed: Borrowed) -> None:
        super().__init__(manager, borrowed, manager.lookup(borrowed.owner).get_value_type().as_pointer())


@intrinsic
def borrow(typing: Any, owner: Any) -> Any:
    """Return a named tuple, or None, for the routines that this function calls."""
    if owner == types.none:
        return owner(owner), lambda context, builder, signature, values: values[0]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Its loads are marked as never changing, so they must not be seen to follow the store that fills it.
        pointer = cgutils.alloca_once_value(builder, values[0])
        hidden = ir.InlineAsm(ir.FunctionType(pointer.type, [pointer.type]), "", "=r,0,~{memory}", side_effect=True)
        return builder.call(hidden, [pointer])

    return Borrowed(owner)(owner), generate


def _read(builder: Any, pointer: Any) -> Any:
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _part(builder: Any, pointer: Any, *path: int) -> Any:
    return builder.gep(pointer, [ir.IntType(32)(step) for step in (0, *path)], inbounds=True)


def _field(owner: Any, name: str) -> Any:
    kind = owner[owner.fields.index(name)]
    return Borrowed(kind) if isinstance(kind, types.Array | types.BaseNamedTuple) else kind


@infer_getattr
class _Fields(AttributeTemplate):
    key = Borrowed

    def generic_resolve(self, borrowed: Borrowed, name: str) -> Any:
        return _field(borrowed.owner, name) if name in getattr(borrowed.owner, "fields", ()) else None


@lower_getattr_generic(Borrowed)
def _lower_field(context: Any, builder: Any, borrowed: Borrowed, pointer: Any, name: str) -> Any:
    part = _part(builder, pointer, borrowed.owner.fields.index(name))
    return part if isinstance(_field(borrowed.owner, name), Borrowed) else _read(builder, part)


def table_in(kind: Any) -> Any:
    """Return the type of a C-ordered array, borrowed or not, and otherwise None."""
    table = kind.owner if isinstance(kind, Borrowed) else kind
    return table if isinstance(table, types.Array) and table.layout == "C" else None


def described(context: Any, builder: Any, kind: Any, table: Any, field: str, *path: int) -> Any:
    """Return such a table's `data`, or its `shape` along an axis."""
    path = (context.data_model_manager[table_in(kind)].get_field_position(field), *path)
    if isinstance(kind, Borrowed):
        return _read(builder, _part(builder, table, *path))
    return builder.extract_value(table, list(path))


def _is_entry(table: Any, index: Any) -> bool:
    indices = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    is_table = isinstance(table, Borrowed) and table_in(table) and table.owner.ndim == len(indices)
    return bool(is_table) and all(isinstance(one, types.Integer) for one in indices)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (kind, index_kind, *_), (table, index, *_) = signature.args, values
    is_tuple = isinstance(index_kind, types.BaseTuple)
    pairs = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True) if is_tuple else [(index, index_kind)]
    offset, *later = (context.cast(builder, value, given, types.intp) for value, given in pairs)
    for axis, own in enumerate(later, start=1):
        offset = builder.add(builder.mul(offset, described(context, builder, kind, table, "shape", axis)), own)
    return builder.gep(described(context, builder, kind, table, "data"), [offset], inbounds=True)


typed(len)(lambda context: lambda table: types.intp if isinstance(table, Borrowed) else None)
typed(operator.getitem)(lambda context: lambda table, index: table.owner.dtype if _is_entry(table, index) else None)
typed(operator.setitem)(lambda context: lambda table, index, value: types.void if _is_entry(table, index) else None)


@lower_builtin(len, Borrowed)
def _lower_length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return described(context, builder, signature.args[0], values[0], "shape", 0)


@lower_builtin(operator.getitem, Borrowed, types.Any)
def _lower_get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _entry(context, builder, signature, values))


@lower_builtin(operator.setitem, Borrowed, types.Any, types.Any)
def _lower_set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    element = signature.args[0].owner.dtype
    value = context.cast(builder, values[2], signature.args[2], element)
    context.pack_value(builder, element, value, _entry(context, builder, signature, values))
    return context.get_dummy_value()
