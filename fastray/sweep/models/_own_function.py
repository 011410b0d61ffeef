"""Makes a model of a user's function, by finding out what it returns and whether it takes arrays."""

import dataclasses
import inspect
import itertools
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from fastray._core import holding_warnings, unknown
from fastray.sweep.inputs import DesignSpace, check_name
from fastray.sweep.models._model import Calling, Labels, Model, Output, is_system_fault

_BATCH = 3
_SPARES = 30
_MOST_TRIED = 3000
_BUGS = (NameError, ImportError, TypeError, AttributeError)

_Design = dict[str, NDArray[Any]]
# NumPy arrays, or DataArrays.
_Results = dict[str, Any]
_RESERVED = ("design", "status", "reason")


def own_model(function: Callable[..., Any], space: DesignSpace, vectorized: bool | None) -> Model:
    names = [column.name for column in space.columns]
    check_signature(function, names)
    inner = function.func if isinstance(function, partial) else function
    calling: Calling | None = None if vectorized is None else "flat" if vectorized else "scalar"
    return Model(
        getattr(inner, "__name__", type(inner).__name__), partial(named_results, function, frozenset(names)), calling
    )


def _largest_integers(space: DesignSpace) -> list[int]:
    """The design at which arrays of integers would first overflow, where Python's own do not."""
    largest = {
        column.dimension: np.argmax(np.abs(column.values))
        for column in space.columns
        if column.dimension and column.values.dtype.kind in "iu"
    }
    corner = [largest.get(dimension, 0) for dimension in space.dimensions]
    return [int(np.ravel_multi_index(corner, space.shape))] if largest else []


def samples(space: DesignSpace) -> tuple[dict[str, Any], list[_Design]]:
    """The fixed values, and designs to probe with: the first, the last, and others spread between them."""
    golden = (np.arange(1, min(2 * space.size, _MOST_TRIED)) * (5**0.5 - 1) / 2 % 1 * space.size).astype(int)
    rest = range(space.size) if space.size <= _MOST_TRIED else ()
    positions = list(dict.fromkeys([0, space.size - 1, *_largest_integers(space), *golden.tolist(), *rest]))
    indices = dict(zip(space.dimensions, np.unravel_index(positions, space.shape or 1), strict=False))
    varied = {column.name: column.values[indices[column.dimension]] for column in space.columns if column.dimension}
    designs = [{name: values[i : i + 1] for name, values in varied.items()} for i in range(len(positions))]
    return {column.name: column.values for column in space.columns if not column.dimension}, designs


def probe(model: Model, units: Mapping[str, str], fixed: dict[str, Any], designs: list[_Design]) -> Model:
    """The model with its way of calling and its outputs filled in."""
    with holding_warnings(), np.errstate(all="ignore"):
        calling, found = _first_results(model, fixed, designs)
        undecided = model.calling is None and calling == "scalar" and len(found) > 1
        together = _together(model, fixed, found) if undecided or calling == "flat" else {}
        if undecided:
            # A function written for arrays may answer a scalar with an array of one element.
            for reading in (found, [(design, _first_rows(results)) for design, results in found]):
                if _takes_arrays(together, reading):
                    calling, found = "flat", reading
                    break
        outputs = _outputs([results for _, results in found], units)
    for name, output in outputs.items():
        if calling == "flat" and name in together and together[name].shape == output.shape:
            outputs[name] = output._replace(constant=True)
    returned = [results[name] for _, results in found for name in results if name in outputs and outputs[name].axes]
    axes, axis_units = _axes([value for value in returned if isinstance(value, xr.DataArray)], units)
    check_unit_names(units, [*fixed, *designs[0], *outputs, *axes])
    outputs = {name: output.over(axes) for name, output in outputs.items()}
    return dataclasses.replace(model, calling=calling, outputs=outputs, axes=axes, axis_units=axis_units)


def _axes(arrays: list[xr.DataArray], units: Mapping[str, str]) -> tuple[dict[str, Labels], dict[str, str]]:
    axes: dict[str, Labels] = {}
    axis_units: dict[str, str] = {}
    for array in arrays:
        for axis in map(str, array.dims):
            check_name(axis, "a dimension of a result")
            axes[axis] = tuple(dict.fromkeys((*axes.get(axis, ()), *labels_along(array, axis))))
            axis_units[axis] = _unit(axis, [one[axis] for one in arrays if axis in one.dims], units)
    return axes, axis_units


def _unit(name: str, arrays: list[Any], units: Mapping[str, str]) -> str:
    found = list(dict.fromkeys(filter(None, (str(getattr(one, "attrs", {}).get("units", "")) for one in arrays))))
    if len(found) > 1 and name not in units:
        raise TypeError(f"the model returned {name} in {found[0]} and in {found[1]}: return one unit for every design")
    return units.get(name, "".join(found[:1]))


def labels_along(array: xr.DataArray, axis: str) -> list[Any]:
    """Numbers or text. A dimension without a coordinate is labelled by position."""
    if axis not in array.coords:
        return list(range(array.sizes[axis]))
    values = array.coords.variables[axis].values
    labels: list[Any] = values.tolist() if values.dtype.kind in "biuf" else [str(value) for value in values]
    if len(set(labels)) < len(labels) or (values.dtype.kind == "f" and np.isnan(values).any()):
        raise TypeError(f"the model returned labels along {axis} that repeat or are NaN, so they cannot be aligned")
    return labels


def _first_results(
    model: Model, fixed: dict[str, Any], designs: list[_Design]
) -> tuple[Calling, list[tuple[_Design, _Results]]]:
    """The results of a few designs that work."""
    errors: list[Exception] = []

    def successes(calling: Calling, tried: list[_Design]) -> Iterator[tuple[_Design, _Results]]:
        for design in tried:
            try:
                yield design, _call(model, calling, fixed, design)
            except Exception as error:
                if is_system_fault(error):
                    raise
                errors.append(error)

    callings: list[Calling] = [model.calling] if model.calling else ["scalar", "flat"]
    for tried, spare in ((designs[:_BATCH], designs[_BATCH : _BATCH + _SPARES]), (designs[_BATCH:], [])):
        for calling in callings:
            if found := list(itertools.islice(successes(calling, tried), _BATCH)):
                return calling, [*found, *itertools.islice(successes(calling, spare), _BATCH - len(found))]
        if all(isinstance(error, _BUGS) for error in errors):
            break
    errors[0].add_note("The model failed for every design that the sweep tried, so the sweep did not start.")
    raise errors[0]


def _call(model: Model, calling: Calling, fixed: dict[str, Any], design: _Design) -> _Results:
    arguments = {name: array.item() if calling == "scalar" else array.copy() for name, array in design.items()}
    results: _Results = {
        name: value if isinstance(value, xr.DataArray) else np.asarray(value)
        for name, value in model.function(**fixed, **arguments).items()
    }
    for name, array in results.items():
        if array.dtype.kind not in "biufcUT":
            found = type(np.asarray(array).flat[0]).__name__ if array.size else array.dtype
            raise TypeError(f"the model must return numbers, text or arrays of them, but {name} holds a {found}")
    return results if calling == "scalar" or not design else _first_rows(results)


def _first_rows(results: _Results) -> _Results:
    return {name: array[0] if array.shape[:1] == (1,) else array for name, array in results.items()}


def _outputs(results: list[_Results], units: Mapping[str, str]) -> dict[str, Output]:
    outputs = {}
    for name, first in results[0].items():
        check_name(name, "a result")
        arrays = [one[name] for one in results if name in one]
        # An empty array's type says nothing.
        kinds = {array.dtype.kind for array in [array for array in arrays if array.size] or arrays}
        # Integers are kept as floats: a later design may return a fraction, and a failed one needs NaN.
        dtype = (
            "object"
            if kinds <= {"U", "T"}
            else "bool"
            if kinds == {"b"}
            else "complex128"
            if "c" in kinds
            else "float64"
        )
        description, axes = str(getattr(first, "attrs", {}).get("long_name", "")), getattr(first, "dims", ())
        outputs[name] = Output(description, _unit(name, arrays, units), dtype, first.shape, axes=axes)
    return outputs


def check_unit_names(units: Mapping[str, str], known: list[str]) -> None:
    for name in units:
        if name not in known:
            raise unknown("name in units:", name, known)


def _together(model: Model, fixed: dict[str, Any], found: list[tuple[_Design, _Results]]) -> _Results:
    """The results of one call with all these designs as arrays, and none if that fails."""
    arrays = {name: np.concatenate([design[name] for design, _ in found]) for name in found[0][0]}
    try:
        return {name: np.asarray(value) for name, value in model.function(**fixed, **arrays).items()}
    except Exception:
        return {}


def _takes_arrays(together: _Results, found: list[tuple[_Design, _Results]]) -> bool:
    """Whether the call with arrays gave what the calls with scalars gave."""
    try:
        apart = {name: np.stack([results[name] for _, results in found]) for name in found[0][1]}
        # A result that depends on fixed parameters alone comes back as one number.
        constant = [name for name in apart if together[name].ndim == 0 and apart[name].ndim == 1]
        return len(constant) < len(apart) and all(
            (name in constant or together[name].shape == apart[name].shape) and agree(together[name], apart[name])
            for name in apart
        )
    except Exception:
        return False


def agree(left: NDArray[Any], right: NDArray[Any]) -> bool:
    """Whether two results are the same but for rounding."""
    if "f" in (left.dtype.kind, right.dtype.kind) or left.dtype.kind == "c":
        return np.allclose(left, right, rtol=1e-9, atol=0, equal_nan=True)
    return bool(np.all(left == right))


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        # An annotation may name what is imported only for type checking.
        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def check_signature(function: Callable[..., Any], names: list[str]) -> None:
    try:
        signature = _signature(function)
    except ValueError:
        return
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for name in names:
            if name not in signature.parameters:
                raise unknown("parameter", name, signature.parameters)
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(f"the model is called with each parameter as a keyword, which fails: {error}") from None


def named_results(function: Callable[..., Any], taken: Collection[str], /, **arguments: Any) -> dict[str, Any]:
    """What the function returns, as a dict whose names differ from the parameters'."""
    result = function(**arguments)
    if hasattr(result, "_asdict"):
        result = result._asdict()
    elif dataclasses.is_dataclass(result):
        result = {f.name: getattr(result, f.name) for f in dataclasses.fields(result) if not f.name.startswith("_")}
    elif isinstance(result, tuple):
        result = {f"value_{number}": value for number, value in enumerate(result)}
    elif not hasattr(result, "keys"):
        result = {"value": result}
    results = {name: _plain(name, value) for name, value in result.items()}
    for name, value in list(results.items()):
        if isinstance(value, xr.DataArray):
            # What else labels its elements may differ between designs, so it is a result too.
            others = [key for key, label in value.coords.items() if label.ndim and key not in value.dims]
            for key, one in {name: value, **{key: value[key] for key in others if key not in results}}.items():
                clashes = [axis for axis in one.dims if axis in taken or axis in _RESERVED or axis in results]
                results[key] = one.rename({axis: f"{axis}_axis" for axis in clashes}) if clashes else one
    return {f"{name}_result" if name in taken or name in _RESERVED[1:] else name: one for name, one in results.items()}


def _plain(name: str, value: Any) -> Any:
    if hasattr(value.data if isinstance(value, xr.DataArray) else value, "magnitude"):
        raise TypeError(f"the model returned {name} with a unit: return its magnitude, and name the unit in `units`")
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        return xr.DataArray(value.to_numpy(), [(value.index.name or f"{name}_axis0", value.index.to_numpy())])
    if isinstance(value, np.ma.MaskedArray):
        return np.where(value.mask, np.nan, value.data) if value.mask.any() else value.data
    # NumPy has no type for a long integer.
    return float(value) if type(value) is int else value
