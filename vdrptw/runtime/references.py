"""Passing a NamedTuple of arrays between kernels as one pointer.

Numba passes such a tuple field by field, seven words for each array, and copies it at every assignment. That took most
of the time to compile, and made a call too dear for a hot loop. Through a reference, a kernel reads a field as it
would from the tuple, and an attribute of the tuple's class is a constant. An array read that way has `len` and plain
indices, which must not be negative.
"""

import hashlib
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model

from vdrptw.runtime.kernels import IS_COMPILED

Value = TypeVar("Value")


class _Pointer(types.Type):
    """A Numba type that stands for a value of the type `target`."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # A short name, since every function's symbol holds those of its arguments.
        super().__init__(type(self).__name__ + hashlib.sha256(target.name.encode()).hexdigest()[:12])

    @property
    def key(self) -> Any:
        return self.target


class _Reference(_Pointer):
    """To a NamedTuple."""


class _View(_Pointer):
    """Of a C-ordered array: its data, then its shape."""


@register_model(_Reference)
def _reference_model(manager: Any, kind: _Reference) -> Any:
    return models.PrimitiveModel(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@register_model(_View)
def _view_model(manager: Any, kind: _View) -> Any:
    data = manager.lookup(kind.target.dtype).get_data_type().as_pointer()
    return models.PrimitiveModel(manager, kind, ir.LiteralStructType([data, *[cgutils.intp_t] * kind.target.ndim]))


def _field_type(owner: Any, name: str) -> Any:
    """An array is read as a view, and an attribute of the tuple's class is a Boolean constant."""
    if name not in owner.fields:
        return types.boolean
    kind = owner[owner.fields.index(name)]
    return _View(kind) if isinstance(kind, types.Array) else kind


@infer_getattr
class _Fields(AttributeTemplate):
    """Types `reference.name`."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return _field_type(reference.target, name) if hasattr(reference.target.instance_class, name) else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: ir.IRBuilder, reference: _Reference, pointer: Any, name: str) -> Any:
    owner, kind = reference.target, _field_type(reference.target, name)
    if name not in owner.fields:
        return context.get_constant(kind, getattr(owner.instance_class, name))
    field = cgutils.gep_inbounds(builder, pointer, 0, owner.fields.index(name))
    if not isinstance(kind, _View):
        return builder.load(field)
    position = context.data_model_manager[kind.target].get_field_position
    places = [(position("data"),), *((position("shape"), axis) for axis in range(kind.target.ndim))]
    return cgutils.pack_struct(builder, [builder.load(cgutils.gep_inbounds(builder, field, 0, *at)) for at in places])


@infer_global(len)
@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Items(AbstractTemplate):
    """Types `len(view)`, `view[index]` and `view[index] = value`."""

    key: Any  # which of the three functions

    def generic(self, args: Any, _: Any) -> Any:
        if not isinstance(args[0], _View):
            return None
        item, (view, *index) = args[0].target.dtype, map(types.unliteral, args[:2])
        return {len: types.intp(view), operator.getitem: item(view, *index)}.get(
            self.key, types.none(view, *index, item)
        )


def _address(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
    """Of `view[index]`, in row-major order."""
    view, kind = args[0], signature.args[1]
    is_tuple = isinstance(kind, types.BaseTuple)
    indices = zip(cgutils.unpack_tuple(builder, args[1]), kind, strict=True) if is_tuple else [(args[1], kind)]
    offset = cgutils.intp_t(0)
    for axis, (index, own) in zip(range(signature.args[0].target.ndim), indices, strict=True):
        place, length = context.cast(builder, index, own, types.intp), builder.extract_value(view, 1 + axis)
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, place, length, axis)
        offset = builder.add(builder.mul(offset, length), place)
    return builder.gep(builder.extract_value(view, 0), [offset], inbounds=True)


@lower_builtin(len, _View)
def _length(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)


@lower_builtin(operator.getitem, _View, types.Any)
def _get(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _address(context, builder, signature, args))


@lower_builtin(operator.setitem, _View, types.Any, types.Any)
def _set(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
    context.pack_value(builder, signature.args[2], args[2], _address(context, builder, signature, args))
    return context.get_dummy_value()


@intrinsic
def _by_reference(_: Any, values: Any) -> Any:
    def place(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return _Reference(values)(values), place


@intrinsic
def _by_variant(_: Any, problem: Any, first: Any, second: Any, third: Any) -> Any:
    chosen = (first, second, third)[problem.target.instance_class.variant]
    return chosen(problem, first, second, third), lambda context, *_: context.get_dummy_value()


# In a kernel, a reference to a NamedTuple. It lasts until that kernel returns.
by_reference: Callable[[Value], Value] = cast(Any, _by_reference) if IS_COMPILED else lambda values: values
# In a kernel, the one of three functions that the `variant` of a referenced tuple's class names. Only it is compiled.
by_variant: Callable[[Any, Value, Value, Value], Value] = (
    cast(Any, _by_variant) if IS_COMPILED else lambda problem, *own: own[problem.variant]
)
