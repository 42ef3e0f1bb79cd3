"""How kernels pass arguments to their parts. Left to numba, this takes most of the time of compiling."""

import hashlib
from typing import Any, TypeVar, cast

from numba.core import cgutils, ir, types
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.rewrites.registry import Rewrite, register_rewrite
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

Fields = TypeVar("Fields", bound=type)

NEVER, ALWAYS = None, ...  # False and True, each with a type of its own
_CONSTANTS = {types.none: False, types.ellipsis: True}


def passed_whole(named_tuple: Fields) -> Fields:
    """Kernels get this tuple's address, and may only read its fields by name.

    Numba would take it apart at every call, into seven words or more for each array. A field that
    holds NEVER or ALWAYS is read as a constant, so that numba drops the other branch before compiling.
    """

    @typeof_impl.register(named_tuple)
    def _(value: Any, context: Any) -> Any:
        members = [typeof_impl(member, context) for member in value]
        return _Whole(types.NamedTuple(members, named_tuple))

    return named_tuple


class _Whole(types.Type):
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        self.members = dict(zip(contents.fields, contents.types, strict=True))
        # The full name spells out every record's fields, and would be part of each function's symbol.
        digest = hashlib.sha256(contents.name.encode()).hexdigest()[:12]
        super().__init__(contents.instance_class.__name__ + digest)


register_model(_Whole)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Whole

    def generic_resolve(self, whole: _Whole, name: str) -> Any:
        return whole.members.get(name)


@register_rewrite("before-inference")
class _ConstantFields(Rewrite):
    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self._constants = {
            (argument, field): _CONSTANTS[kind]
            for argument, whole in zip(state.func_ir.arg_names, state.args, strict=False)
            if isinstance(whole, _Whole)
            for field, kind in whole.members.items()
            if kind in _CONSTANTS
        }

    def match(self, func_ir: Any, block: Any, typemap: Any, calltypes: Any) -> Any:
        reads = (line for line in block.find_insts(ir.Assign) if getattr(line.value, "op", "") == "getattr")
        self._block = block
        self._reads = [line for line in reads if (line.value.value.name, line.value.attr) in self._constants]
        return bool(self._reads)

    def apply(self) -> Any:
        for line in self._reads:
            line.value = ir.Const(self._constants[line.value.value.name, line.value.attr], line.loc)
        return self._block


@unbox(_Whole)
def _freeze(whole: _Whole, value: Any, c: Any) -> NativeValue:
    """Copy the fields into a bytes object, which no store of the kernel's can change."""
    contents = c.unbox(whole.contents, value)
    address = c.builder.bitcast(cgutils.alloca_once_value(c.builder, contents.value), cgutils.voidptr_t)
    size = cgutils.intp_t(c.context.get_abi_sizeof(contents.value.type))
    frozen = c.pyapi.bytes_from_string_and_size(address, size)

    def clean_up() -> None:
        c.pyapi.decref(frozen)
        if contents.cleanup:
            contents.cleanup()
        if c.context.enable_nrt:
            c.context.nrt.decref(c.builder, whole.contents, contents.value)

    return NativeValue(c.pyapi.bytes_as_string(frozen), contents.is_error, clean_up)


@lower_getattr_generic(_Whole)
def _read_field(context: Any, builder: Any, whole: _Whole, address: Any, name: str) -> Any:
    fields = builder.bitcast(address, context.get_value_type(whole.contents).as_pointer())
    field = cgutils.gep_inbounds(builder, fields, 0, whole.contents.fields.index(name))
    kind = whole.members[name]
    return impl_ret_borrowed(context, builder, kind, _load(builder, field, context.get_value_type(kind)))


def _load(builder: Any, address: Any, kind: Any) -> Any:
    """Word by word, each marked as constant, so that LLVM keeps those in use in registers."""
    if not hasattr(kind, "elements"):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(None)
    for index, member in enumerate(kind.elements):
        word = _load(builder, cgutils.gep_inbounds(builder, address, 0, index), member)
        value = builder.insert_value(value, word, index)
    return value


def widened(kind: Any) -> Any:
    """Numba would compile a function again for each width of integer, and each constant, that it is given."""
    if isinstance(kind, types.BaseAnonymousTuple) and len(kind):
        return types.BaseTuple.from_types([widened(member) for member in cast(Any, kind)])
    is_narrow = isinstance(kind, types.Integer) and cast(Any, kind).bitwidth < 64
    return types.int64 if is_narrow else types.unliteral(kind)
