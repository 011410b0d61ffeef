"""Turns `mode = "all"` into an axis of every mode that some design of the sweep guides."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import ArgumentError, holding_warnings
from fastray.sweep.inputs import DESIGN, MAX_CHUNK, Column, DesignSpace, region_shape, regions
from fastray.sweep.models._binding import bind
from fastray.sweep.models._model import Model
from fastray.sweep.models.built_in import BuiltIn

# There are about V²/4 modes, and each is a call of its own.
_HIGHEST_V = 400
_FAINT_INDEX = 1 + 1e-6

_Varied = dict[str, NDArray[Any]]


def with_all_modes(model: BuiltIn, columns: Sequence[Column], length_unit: str | None) -> list[Column]:
    """The columns as they are, unless they ask the model "modes" for all modes."""
    asking = next((column for column in columns if column.name == "mode" and _says_all(column)), None)
    if model.name != "modes" or asking is None:
        return list(columns)
    others = [column for column in columns if column is not asking]
    # A bend has the modes of its straight guide.
    straight = [column for column in others if not column.name.startswith(("bend_", "stress_"))]
    bound, completed, _ = bind(model, [*straight, Column("mode", "HE11")], ["v", "n_eff"], length_unit)
    if asking.dimension == DESIGN and not any(column.dimension == DESIGN for column in others):
        raise ValueError('mode = "all" cannot be the only column of a list of designs')
    with holding_warnings():
        names = _guided_names(bound, DesignSpace(completed))
    return [Column("mode", np.array(names), "mode") if column is asking else column for column in columns]


def _says_all(column: Column) -> bool:
    values = np.ravel(column.values)
    return values.size > 0 and all(str(value).strip().lower() == "all" for value in values)


def _guided_names(model: Model, space: DesignSpace) -> list[str]:
    """In the order of their effective index in the design of the highest V."""
    from fastray.rod import Rod, solve_modes

    highest, widest = 0.0, {}
    for fixed, varied, results in _valid_results(model, space, "HE11"):
        v = np.real(results["v"])
        if np.max(v) > highest:
            highest, widest = np.max(v), fixed | {name: one.item(np.argmax(v)) for name, one in varied.items()}
    if not widest:
        return ["HE11"]
    if highest > _HIGHEST_V:
        raise ValueError(f'mode = "all" is for V up to {_HIGHEST_V}, but a design has {highest:.0f}: list the modes')
    # A mode's cut-off is lowest where the contrast is faint, so this rod guides all that any design may guide.
    faint = Rod(1.001 * highest / (2 * math.pi * math.sqrt(_FAINT_INDEX**2 - 1)), _FAINT_INDEX)
    indices = {name: np.real(model.function(**widest | {"mode": name})["n_eff"]) for name in solve_modes(faint, 1.0)}
    names = sorted((name for name, index in indices.items() if index > 0), key=lambda name: -indices[name])
    return names + [
        name
        for name, index in indices.items()
        if not index > 0 and any(np.isfinite(found["n_eff"]).any() for *_, found in _valid_results(model, space, name))
    ]


def _valid_results(model: Model, space: DesignSpace, mode: str) -> Iterator[tuple[dict[str, Any], _Varied, Any]]:
    """Batches of the designs that are valid, with their results. The sweep itself reports the others."""
    for region in regions(space.shape, space.chunk_shape(MAX_CHUNK)) if space.size else ():
        fixed, varied = space.arguments(region)
        flat = {name: np.broadcast_to(array, region_shape(region)).ravel() for name, array in varied.items()}
        pending = [(fixed | {"mode": mode}, flat)]
        while pending:
            fixed, flat = pending.pop()
            if single := next((name for name in flat if flat[name].dtype.kind in "OUT"), None):
                values = flat.pop(single)
                pending += [(fixed | {single: one}, _kept(flat, values == one)) for one in dict.fromkeys(values)]
                continue
            size = max(map(len, flat.values()), default=1)
            try:
                yield fixed, flat, model.function(**fixed, **flat)
            except (ValueError, RuntimeError) as error:
                first = np.arange(size) < size // 2
                masks = [first, ~first]
                if isinstance(error, ArgumentError) and error.where.size in (1, size):
                    masks = [~np.broadcast_to(error.where.ravel(), size)]
                pending += [(fixed, _kept(flat, mask)) for mask in masks if size > 1 and mask.any()]


def _kept(varied: _Varied, mask: NDArray[np.bool_]) -> _Varied:
    return {name: values[mask] for name, values in varied.items()}
