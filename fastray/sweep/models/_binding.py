"""Joins parameters as people give them (a frequency, a diameter, a permittivity, any unit) to a built-in model."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fastray._core import SPEED_OF_LIGHT, naming, unknown
from fastray.materials import Material, material
from fastray.sweep.inputs import (
    EXAMPLES,
    Column,
    Spelling,
    columns_of,
    exact_unit,
    factor,
    flattened,
    in_one_unit,
    index_array,
    pattern_of,
    points_unit,
    quantity,
    read_index,
    read_indices,
    unit_symbol,
)
from fastray.sweep.models._arguments import ANY_LENGTH_UNIT, arguments_of
from fastray.sweep.models._model import Model
from fastray.sweep.models._parameters import Declared, completed, declared, spellings
from fastray.sweep.models.built_in import BuiltIn, find_model

_LENGTHS = ("length", "points")


def columns_for(model: Any, parameters: Any) -> list[Column]:
    """The columns of the parameters that a caller gives to a model or a function."""
    if not isinstance(model, str):
        return columns_of(parameters)
    known = spellings(find_model(model))

    def plain(design: Any) -> Any:
        if not isinstance(design, Mapping):
            return design
        entries = list(flattened(design.items(), known))
        if twice := [name for name, count in Counter(name for name, _ in entries).items() if count > 1]:
            raise ValueError(f"{twice[0]} is given twice: keep one")
        return dict(entries)

    nests = any(one.kind in ("family", "terms", "points") for one in known.values())
    if nests and isinstance(parameters, list | tuple | Iterator):
        return columns_of([plain(design) for design in parameters])
    return columns_of(plain(parameters))


def bind(
    model: BuiltIn, given: Sequence[Column], outputs: Sequence[str] | None, length_unit: str | None
) -> tuple[Model, list[Column], str]:
    """The model as a function of the given parameters, those with their defaults, and the unit of its lengths."""
    columns, conversions, length_unit = _resolved(model, given, length_unit)
    parameters = declared(model)
    roots = {name: parameters[pattern_of(one.argument)].root for name, one in conversions.items() if one.argument}
    lossy = any(_may_absorb(column) for column in columns if conversions[column.name].kind == "index")
    chosen = _chosen_outputs(model, outputs, {*roots.values(), *["a lossy index"] * lossy})
    texts = {column.name for column in columns if column.dimension and column.values.dtype.kind in "UT"}
    bound = Model(
        model.name,
        partial(_compute, model.name, conversions, length_unit, chosen),
        "broadcast",
        {name: model.results[name].output(length_unit) for name in chosen},
        single=frozenset(name for name, root in roots.items() if root in model.single or name in texts),
        shared=frozenset(name for name, root in roots.items() if root in model.shared),
        chunk_range=min(
            [model.chunk_range, *(one for name, one in model.slow_chunks.items() if name in roots.values())]
        ),
        for_workers=model.for_workers,
        descriptions={name: one.description for name, one in conversions.items()},
    )
    return bound, columns, length_unit


def single_design(model: BuiltIn, given: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The model's arguments for one value of each parameter, and the unit of their lengths."""
    entries = flattened(given.items(), spellings(model))
    columns, conversions, length_unit = _resolved(model, [Column(*entry) for entry in entries], None)
    values = {column.name: column.values for column in columns}
    return arguments_of(model, conversions, length_unit, values), length_unit


def argument_maker(
    model: BuiltIn, given: Sequence[Column], length_unit: str | None
) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """A function from values of the columns that `bind` returns to the model's arguments."""
    return partial(arguments_of, model, *_resolved(model, given, length_unit)[1:])


def _resolved(
    model: BuiltIn, given: Sequence[Column], length_unit: str | None
) -> tuple[list[Column], dict[str, Spelling], str]:
    known, parameters = spellings(model), declared(model)
    columns = [_typed(column, known[column.name], parameters) for column in completed(model, given, known)]
    length_unit = _length_unit(list(parameters), columns, known, length_unit)
    for number, column in enumerate(columns):
        if length_unit == ANY_LENGTH_UNIT and known[column.name].kind == "index" and (names := _material_names(column)):
            raise ValueError(
                f"{column.name} is the material {names[0]}, so the lengths need a unit: write them like "
                f"{EXAMPLES['length']} (in a sweep, length_unit gives all bare lengths a unit)"
            )
        if not column.unit and known[column.name].kind in (*_LENGTHS, "angle"):
            bare = "rad" if known[column.name].kind == "angle" else length_unit
            columns[number] = dataclasses.replace(column, unit=bare)
    conversions = {column.name: _conversion(column, known[column.name], length_unit) for column in columns}
    return columns, conversions, length_unit


def _typed(column: Column, spelling: Spelling, parameters: Mapping[str, Declared]) -> Column:
    """The column as numbers in one unit, or as checked text."""
    if not spelling.argument:
        return column
    parameter, kind = parameters[pattern_of(spelling.argument)].parameter, spelling.kind
    values, unit = column.values, exact_unit(column.unit)
    items = [values] if column.dimension is None else values
    with naming(column.name):
        if kind == "text" and all(isinstance(item, bool | np.bool_) for item in items):
            # As a job file's true and false are.
            return dataclasses.replace(column, values=values.astype(str) if column.dimension else str(values))
        if kind in ("text", "points"):
            if not all(isinstance(item, str) for item in items):
                raise ValueError(f"it must be text, but is {values!r}")
            if kind == "points":
                return dataclasses.replace(column, unit=_unit_of_points(items))
            if column.dimension is None:
                parameter.check(values)
            return column
        if kind == "index" and np.asarray(values).dtype.kind not in "fiuc":
            indices = index_array(read_indices(items))
            if not parameter.conductor and any(isinstance(one, str) and one == "PEC" for one in indices):
                raise ValueError("it must be a refractive index: a perfect conductor has no meaning here")
            values = indices if column.dimension else indices.item()
        elif kind != "index" and np.asarray(values).dtype.kind not in "fiu":
            numbers, unit = in_one_unit(((number, own or unit) for number, own in map(quantity, items)), kind)
            values = numbers if column.dimension else numbers.item()
        unit = unit_symbol(unit, kind)
        if kind == "frequency" and not unit:
            raise ValueError(f"it needs a unit: write it like {EXAMPLES[kind]}")
    return dataclasses.replace(column, values=values, unit=unit)


def _distinct(column: Column) -> list[Any]:
    """The values that are not numbers, each once."""
    if column.dimension is None:
        return [column.values]
    values = column.values.tolist() if column.values.dtype.kind in "UTO" else []
    return list(dict.fromkeys(value for value in values if isinstance(value, str | Material)))


def _material_names(column: Column) -> list[str]:
    indices = (read_index(value) for value in _distinct(column) if isinstance(value, str))
    return [index for index in indices if isinstance(index, str) and index != "PEC"]


def _may_absorb(column: Column) -> bool:
    indices = [read_index(value) if isinstance(value, str) else value for value in _distinct(column)]
    named = any(isinstance(index, Material | complex | str) and index != "PEC" for index in indices)
    return named or np.iscomplexobj(column.values)


def credits_for(model: str | None, columns: Sequence[Column], length_unit: str | None) -> str:
    """A line for each entry of each material in the columns of a built-in model, or of a function."""
    used = [one for column in columns for one in _distinct(column) if isinstance(one, Material)]
    if model and length_unit:
        known = spellings(find_model(model))
        names = [name for column in columns if known[column.name].kind == "index" for name in _material_names(column)]
        used += [material(name, length_unit) for name in names]
    return "\n".join(dict.fromkeys(f"{one.name}: {line}" for one in used for line in one.source.splitlines()))


def _unit_of_points(texts: Sequence[str]) -> str:
    """The first unit. Each text keeps its own."""
    return in_one_unit(((1.0, points_unit(text)) for text in texts), "length")[1]


def _length_unit(order: list[str], columns: Sequence[Column], known: Mapping[str, Spelling], asked: str | None) -> str:
    if asked is not None:
        with naming("length_unit"):
            return unit_symbol(str(asked), "length") or ANY_LENGTH_UNIT
    sizes = [column for column in columns if known[column.name].kind in (*_LENGTHS, "frequency")]
    sizes.sort(key=lambda column: order.index(pattern_of(known[column.name].argument)))
    with_unit = [column for column in sizes if column.unit]
    for column in sizes:
        if with_unit and not column.unit and _needs_unit(column, known[column.name].kind):
            raise ValueError(
                f"{column.name} has no unit, but {with_unit[0].name} has one: write it like {EXAMPLES['length']} "
                "(in a sweep, length_unit gives all bare lengths a unit)"
            )
    return _plain(next((one.unit for one in with_unit if known[one.name].kind in _LENGTHS), ANY_LENGTH_UNIT))


def _plain(unit: str) -> str:
    """A length such as c/f may be in m/GHz/s, which is no unit for results."""
    return unit if unit.isidentifier() else "m"


def _needs_unit(column: Column, kind: str) -> bool:
    """Zero is the same in every unit."""
    return bool(re.search("[1-9]", str(column.values)) if kind == "points" else np.any(column.values))


def _conversion(column: Column, spelling: Spelling, length_unit: str) -> Spelling:
    if spelling.kind == "frequency":
        return spelling._replace(scale=SPEED_OF_LIGHT * factor("m", length_unit) / factor(column.unit, "Hz"))
    if spelling.kind in ("text", "points"):
        return spelling
    target = {"length": length_unit, "angle": "rad"}.get(spelling.kind, "")
    return spelling._replace(scale=spelling.scale * factor(column.unit, target))


def _chosen_outputs(model: BuiltIn, outputs: Sequence[str] | None, arguments: set[str]) -> list[str]:
    if outputs is None:
        return [name for name, one in model.results.items() if one.is_usual(arguments)]
    spelt, asked = {name.lower(): name for name in model.results}, [outputs] if isinstance(outputs, str) else outputs
    chosen = list(dict.fromkeys(spelt.get(str(name).lower(), name) for name in asked))
    if not chosen:
        raise ValueError(f"outputs is empty: choose from {', '.join(model.results)}")
    for name in chosen:
        if name not in model.results:
            raise unknown(f"output of the model {model.name}:", str(name), model.results)
        if not model.results[name].is_available(arguments):
            raise ValueError(f"the output {name} needs the parameter {' or '.join(model.results[name].needs)}")
    return chosen


def _compute(
    name: str, conversions: Mapping[str, Spelling], length_unit: str, outputs: Sequence[str], /, **given: Any
) -> dict[str, Any]:
    model = find_model(name)
    solution = model.solve(**arguments_of(model, conversions, length_unit, given))
    return {output: model.results[output].read(solution, output) for output in outputs}
