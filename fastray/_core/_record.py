"""The base class of geometries and results."""

from collections.abc import Hashable
from dataclasses import field, fields
from functools import cached_property
from types import FunctionType
from typing import Any, ClassVar

import numpy as np

from fastray._core._arrays import joint_shape, own_shape
from fastray._core._labels import Labels, labelled, taking_labels
from fastray._core._types import Shape


def added_field(default: Any = None) -> Any:
    """A field that a released record lacked. At its default, a sweep's fingerprint omits it, so stores resume."""
    return field(default=default, metadata={"added": True})


class Record:
    """Gives a `@dataclass(frozen=True, eq=False, repr=False)` a short repr, and equality that suits arrays."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    # The attributes in the repr, where they are not simply the public fields.
    _shown: ClassVar[tuple[str, ...]] = ()
    # The fields whose axes are their own, such as a vector's or a table's, and are not matched by name.
    _unlabelled: ClassVar[tuple[str, ...]] = ()
    _labels: ClassVar[Labels | None] = None

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            if name == "__post_init__":
                setattr(cls, name, taking_labels(member))
            elif isinstance(member, FunctionType) and not name.startswith("_"):
                setattr(cls, name, labelled(member))
            elif isinstance(member, cached_property):
                member.func = labelled(member.func)

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The names of the last axes of this record's designs, if it was made from xarray's DataArrays."""
        return tuple(self._labels.sizes) if self._labels else ()

    def _store(self, **values: Any) -> None:
        """Set checked fields from `__post_init__`."""
        self.__dict__.update(values)

    def _values(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __repr__(self) -> str:
        names = self._shown or [field.name for field in fields(self) if not field.name.startswith("_")]
        return f"{type(self).__name__}({', '.join(f'{name}={_brief(getattr(self, name))}' for name in names)})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return _same(self._values(), other._values())

    def __hash__(self) -> int:
        return hash((type(self), *(value for value in self._values() if isinstance(value, str | Record))))


class Geometry(Record):
    """A body whose fields may be arrays."""

    @property
    def shape(self) -> Shape:
        """The shape to which the fields broadcast."""
        return joint_shape(*map(own_shape, self._values()))


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(_same(left[key], right[key]) for key in left)
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    if isinstance(left, np.ndarray | float) or isinstance(right, np.ndarray):
        return np.array_equal(left, right, equal_nan=all(np.asarray(side).dtype.kind in "fc" for side in (left, right)))
    return bool(left == right)


def _brief(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float | complex):
        return f"{value:.10g}"
    if isinstance(value, np.ndarray):
        if value.size > 6 or value.ndim > 1:
            return f"<{value.dtype} array {value.shape}>"
        return np.array2string(value, precision=6, separator=", ", max_line_width=200)
    return repr(value)
