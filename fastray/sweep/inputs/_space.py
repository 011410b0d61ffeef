"""The designs of a sweep: a grid, a list, or a list crossed with a grid, and its division into chunks."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, KeysView, Mapping, Sequence, ValuesView
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastray._core import Shape, naming
from fastray.sweep.inputs._quantities import Carried, carries_unit, convertible, factor, split_unit

DESIGN = "design"
MAX_DESIGNS = 2_000_000_000
MAX_CHUNK = 2**18
_MOST_CHARACTERS = 5_000_000
_RESERVED = (DESIGN, "status", "reason")

Region: TypeAlias = tuple[slice, ...]


@dataclass(frozen=True)
class Column:
    """One parameter: a fixed value if `dimension` is None, and else a 1-D array along that dimension."""

    name: str
    values: Any
    dimension: str | None = None
    unit: str = ""
    # Whether the unit is an attribute that arithmetic may have outdated.
    is_stale: bool = False

    def labels(self) -> NDArray[Any]:
        """The values as a result records them: numbers, or text."""
        if self.dimension is None:
            return np.asarray(self.values if _is_plain(self.values) else _label(self.values))
        return text_array([_label(value) for value in self.values]) if self.values.dtype == object else self.values


def text_array(texts: Sequence[str]) -> NDArray[Any]:
    """Of fixed width, unless one long text among many would make that large."""
    wide = len(texts) * max(map(len, texts), default=0) > _MOST_CHARACTERS
    return np.array(texts, np.dtypes.StringDType() if wide else str)


def _is_plain(value: Any) -> bool:
    return isinstance(value, float | complex | str | np.number | np.bool_) or (
        isinstance(value, int) and abs(value) < 2**63
    )


def _label(value: Any) -> str:
    if isinstance(value, str):
        return value
    name = getattr(value, "__name__", None) if callable(value) else None
    return name or (type(value).__name__ if " at 0x" in str(value) else str(value))


def check_name(name: Any, kind: str) -> None:
    if not isinstance(name, str):
        raise TypeError(f"the name of {kind} must be text, but is {name!r}")
    if name in _RESERVED or not name[:1].isalnum() or "/" in name or "\\" in name or name != name.strip():
        raise ValueError(
            f"{kind} cannot be called {name!r}: a name starts with a letter or digit, has no slash, "
            f"and is none of {', '.join(_RESERVED)}"
        )


def check_size(shape: Iterable[int]) -> None:
    size = math.prod(shape)
    if size > MAX_DESIGNS:
        raise ValueError(f"the sweep has {size:,} designs, and the limit is {MAX_DESIGNS:,}: use fewer values")


class DesignSpace:
    """Every combination of the columns' dimensions, in the order in which these first appear."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = tuple(columns)
        for column in self.columns:
            check_name(column.name, "a parameter")
        sizes = {column.dimension: len(column.values) for column in self.columns if column.dimension}
        self.dimensions, self.shape = tuple(sizes), tuple(sizes.values())
        self.size = math.prod(self.shape)
        check_size(self.shape)

    def arguments(self, region: Region) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """The fixed values, and the others in a region as arrays that broadcast to its shape."""
        fixed, varied = {}, {}
        for column in self.columns:
            if column.dimension is None:
                fixed[column.name] = column.values
            else:
                axis = self.dimensions.index(column.dimension)
                along_axis = [-1 if other == axis else 1 for other in range(len(self.shape))]
                varied[column.name] = column.values[region[axis]].reshape(along_axis)
        return fixed, varied

    def chunk_shape(
        self, designs: int, shared: Collection[str] = (), single: Collection[str] = (), most: int = 0
    ) -> Shape:
        """A block of about `designs` designs.

        Axes in `shared` cost little once the other parameters are solved for, so they come whole and on top of that
        count, up to `most` or `MAX_CHUNK` in all. Axes in `single` need a call for each value anyway, so they are
        divided first.
        """
        extents = dict.fromkeys(self.dimensions, 1)
        last_first, most = self.dimensions[::-1], max(MAX_CHUNK, designs, most)
        for name in sorted(last_first, key=lambda name: (name not in shared, name in single)):
            size = max(1, self.shape[self.dimensions.index(name)])
            room = max(1, most // math.prod(extents.values()))
            extents[name] = _even_part(size, room if name in shared else min(room, designs))
            if name not in shared:
                designs = max(1, designs // extents[name])
        return tuple(extents.values())


def _even_part(size: int, most: int) -> int:
    return math.ceil(size / math.ceil(size / most))


def regions(shape: Shape, chunk: Sequence[int]) -> Iterator[Region]:
    """The chunks that tile `shape`, in C order."""
    for corner in itertools.product(*(range(0, size, step) for size, step in zip(shape, chunk, strict=True))):
        yield tuple(slice(at, min(at + step, size)) for at, step, size in zip(corner, chunk, shape, strict=True))


def region_shape(region: Region) -> Shape:
    return tuple(part.stop - part.start for part in region)


def columns_of(parameters: Any) -> list[Column]:
    """The columns of a mapping (a grid), or of a table or a sequence of mappings (a list of designs)."""
    if isinstance(parameters, Mapping):
        return [_column(name, values, name) for name, values in parameters.items()]
    names = getattr(getattr(parameters, "dtype", None), "names", None) or getattr(parameters, "columns", None)
    if names is not None:
        return [_column(name, parameters[name], DESIGN) for name in names]
    designs = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    if not all(isinstance(design, Mapping) for design in designs):
        raise TypeError(
            "parameters must be a dict of values (a grid), or a list of dicts or a DataFrame (a list of designs), "
            f"but is a {type(parameters).__name__}"
        )
    if not designs:
        raise ValueError("parameters is an empty list: give at least one design")
    for number, design in enumerate(designs):
        if design.keys() != designs[0].keys():
            odd = ", ".join(sorted(map(repr, design.keys() ^ designs[0].keys())))
            raise ValueError(f"all designs must have the same parameters, but designs 0 and {number} differ in {odd}")
    return [_column(name, [design[name] for design in designs], DESIGN) for name in designs[0]]


def _column(name: str, values: Any, dimension: str) -> Column:
    if isinstance(values, range):
        check_size([len(values)])
        values = np.arange(values.start, values.stop, values.step)
    if isinstance(values, Iterator | KeysView | ValuesView):
        values = list(values)
    if isinstance(values, set | frozenset):
        values = sorted(values)
    with naming(str(name)):
        values, unit, is_stale = _split(values)
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked elements: fill or drop them first")
    if callable(values) or not (isinstance(values, list | tuple) or hasattr(values, "__array__")):
        return Column(name, values, None, unit)
    array = _array(values if isinstance(values, list | tuple) else np.asarray(values), dimension == DESIGN)
    if array.ndim > 1:
        raise ValueError(
            f"{name} must be a single value or a 1-D sequence, but has shape {array.shape}: the sweep makes the "
            "grid itself, and a table that the model needs whole can be bound with functools.partial"
        )
    return Column(name, array if array.ndim else array.item(), dimension if array.ndim else None, unit, is_stale)


def _split(values: Any) -> Carried:
    if not (isinstance(values, list | tuple) and values and all(map(carries_unit, values))):
        return split_unit(values)
    # Pint converts between its own units, but takes a radian a second for a hertz.
    if all(hasattr(value, "magnitude") and not value.check("1/[time]") for value in values):
        return split_unit(type(values[0]).from_sequence(values))
    if any(getattr(value, "ndim", None) != 0 and not hasattr(value, "magnitude") for value in values):
        return Carried(values)
    return _in_first_unit([split_unit(value) for value in values])


def _in_first_unit(items: list[Carried]) -> Carried:
    unit = next((item.unit for item in items if item.unit), "")
    for item in items:
        if item.unit != unit and not (item.unit and convertible(item.unit, unit)):
            raise ValueError(f"one value is in {unit}, but another {f'in {item.unit}' if item.unit else 'has no unit'}")
    values = [item.values if item.unit == unit else item.values * factor(item.unit, unit) for item in items]
    scalars = [value.item() if isinstance(value, np.ndarray) and not value.ndim else value for value in values]
    return Carried(scalars, unit, any(item.is_stale for item in items))


def _array(values: Any, sequences_are_values: bool) -> NDArray[Any]:
    if isinstance(values, np.ndarray) and (values.dtype.kind in "biufcUT" or values.ndim != 1):
        # Every kernel computes in double precision, so labels of single precision would only mislead.
        return values.astype(np.float64, copy=False) if values.dtype.kind == "f" else values
    if all(map(_is_plain, values)) and len({isinstance(value, str) for value in values}) < 2:
        return (
            text_array(list(values))
            if len(values) and isinstance(values[0], str)
            else _array(np.array(list(values)), False)
        )
    if not sequences_are_values and all(isinstance(value, list | np.ndarray) for value in values):
        return np.array(values, dtype=object)
    return np.fromiter(values, dtype=object, count=len(values))
