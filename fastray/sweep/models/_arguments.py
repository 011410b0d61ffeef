"""Turns the values of a job's columns into the arguments of a built-in model's `solve`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from fastray._core import checks, naming
from fastray.materials import PEC, Material, index_at, material
from fastray.sweep.inputs import Spelling, numbers_in, pattern_of, read_index, read_points
from fastray.sweep.models._parameters import declared, takes_fibre_na
from fastray.sweep.models.built_in import BuiltIn, Parameter

ANY_LENGTH_UNIT = "length_unit"


def arguments_of(
    model: BuiltIn, conversions: Mapping[str, Spelling], length_unit: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    flat = {
        one.argument: _converted(name, given[name], one, length_unit)
        for name, one in conversions.items()
        if one.argument
    }
    if takes_fibre_na(model) and "na" in flat:
        na = checks.positive("na", flat.pop("na"))
        missing, other, sign = ("outer_index", "index", -1) if "index" in flat else ("index", "outer_index", 1)
        derived = partial(_index_from_na, other, flat[other], sign, na)
        flat[missing] = derived if callable(flat[other]) else derived(np.nan)
    return _nested(model, flat, length_unit)


def _converted(name: str, value: Any, spelling: Spelling, length_unit: str) -> Any:
    if spelling.kind == "index":
        value = read_index(value) if isinstance(value, str) else value
        if isinstance(value, str):
            return PEC if value == "PEC" else material(value, length_unit)
        if isinstance(value, Material):
            return value if length_unit == ANY_LENGTH_UNIT else value.in_unit(length_unit)
        if callable(value):
            return partial(_root_of, value) if spelling.power == 0.5 else value
        if np.iscomplexobj(value):
            # Adding zero turns an imaginary part of −0, which lies below the root's cut, into +0.
            return np.sqrt(value + 0j) if spelling.power == 0.5 else value
    if spelling.power == -1:
        return spelling.scale / checks.positive(name, value)
    if spelling.power == 0.5:
        return np.sqrt(checks.positive(name, value))
    if name != spelling.argument:
        # The model's own message would name the other spelling, and quote another number.
        checks.non_negative(name, value)
    return value if spelling.scale == 1 else spelling.scale * value


def _root_of(permittivity: Any, wavelength: Any) -> Any:
    return np.emath.sqrt(permittivity(wavelength))


def _index_from_na(name: str, index: Any, sign: int, na: Any, wavelength: Any) -> Any:
    """NA² is the difference of the real parts' squares, and the medium that it gives is clear."""
    if index is PEC:
        raise ValueError(f"na has no meaning where {name} is a perfect conductor")
    square = index_at(name, index, wavelength, lossy=not isinstance(index, Material)).real ** 2 + sign * na**2
    checks.require(square > 0, "na", na, "below the index")
    return np.sqrt(square)


def _nested(model: BuiltIn, flat: dict[str, Any], length_unit: str) -> dict[str, Any]:
    parameters = declared(model)
    for name in list(flat):
        if (parameter := parameters[pattern_of(name)].parameter).kind == "points":
            flat[name] = _points(name, parameter, flat, length_unit)
    arguments: dict[str, Any] = {}
    for name, value in flat.items():
        parameter, root = parameters[pattern_of(name)]
        try:
            parameter.check(value)
        except ValueError as error:
            # As a mask, this spares the sweep a search for the designs at fault.
            text = str(error) if name == root else f"{name}: {error}"
            raise checks.ArgumentError.of(text, text, np.array(True)) from None
        whole = model.parameters[root]
        if name == root:
            arguments[name] = value
        elif whole.kind == "terms":
            arguments.setdefault(root, {})[tuple(numbers_in(name))] = value
        else:
            number, items = numbers_in(name)[0], arguments.setdefault(root, [])
            items += [{} for _ in range(number - len(items))]
            items[number - 1][name.removeprefix(f"{whole.description}_{number}_")] = value
    return arguments


def _points(name: str, parameter: Parameter, flat: dict[str, Any], length_unit: str) -> list[Any]:
    """The points, with their swept numbers, which leave `flat`."""
    coordinates = list(parameter.members)
    with naming(name):
        found = read_points(
            flat[name], length_unit, lambda at, axis: flat.pop(f"{name}_{at}_{coordinates[axis]}", None)
        )
    if beyond := [other for other in flat if pattern_of(other).startswith(f"{pattern_of(name)}_#") and name in other]:
        raise ValueError(f"{beyond[0]} is given, but {name} has no such point")
    return found
