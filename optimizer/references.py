"""Passing a named tuple through compiled code as one pointer.

Numba passes a tuple by value, as seven numbers for each array in it. With dozens of arrays, calls
become slow to run and far slower to compile. A reference reads like the tuple itself.
"""

from typing import Any, Protocol, TypeVar, cast

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
)

Arrays = TypeVar("Arrays", bound=tuple)


class _Reference(types.Type):
    """Numba's type of a reference. A field that is a named tuple is again a reference."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into every symbol, so it leaves the fields out. `key` tells types apart.
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    is_nested = isinstance(reference.target[index], types.BaseNamedTuple)
    return address if is_nested else builder.load(address)


@intrinsic
def _by_reference(typing_context: Any, arrays: types.Type) -> tuple[Any, Any]:
    is_reference = isinstance(arrays, _Reference)

    def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0] if is_reference else cgutils.alloca_once_value(builder, values[0])

    return (arrays if is_reference else _Reference(arrays))(arrays), store


class _SameType(Protocol):
    def __call__(self, arrays: Arrays) -> Arrays: ...


by_reference = cast(_SameType, _by_reference)
"""In compiled code, return a reference to a named tuple. It holds until that function returns."""
