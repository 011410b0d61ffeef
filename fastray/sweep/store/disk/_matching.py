"""Finds the designs of a store among those of a job, which may have more, or differ by rounding."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastray._core import Ints
from fastray.sweep.inputs import Column, DesignSpace
from fastray.sweep.models import Job
from fastray.sweep.store._format import compact_text
from fastray.sweep.store.disk._array import DamageError
from fastray.sweep.store.disk._store import ADVICE, Store

# An ulp in the logarithm that `geomspace` takes is up to 30 in its result.
_ROUNDING = 1e-14


class Match(NamedTuple):
    # With the stored values, wherever its own differ from them by rounding.
    job: Job
    # For each of the job's dimensions, where each of its values is in the store, or -1. None for the same job.
    places: dict[str, Ints] | None


def matched(store: Store, job: Job, extend: bool) -> Match:
    """Raises ValueError unless it is the stored job, or with `extend` one that has all the stored designs."""
    stored, current = store.description, job.description
    if stored == current:
        return Match(job, None)

    def refusal(difference: str, advice: str = ADVICE) -> ValueError:
        return ValueError(f"{store.path} holds a different job: {difference}. {advice}")

    if difference := _difference(store, job):
        raise refusal(difference)
    changed = [name for name, one in current["parameters"].items() if one != stored["parameters"][name]]
    old = {column.name: _stored_labels(store, job, column, column.name in changed) for column in job.space.columns}
    places, kept = {}, dict[str, Column]()
    for dimension in (None, *job.space.dimensions):
        columns = [column for column in job.space.columns if column.dimension == dimension]
        count = store.shape[store.dimensions.index(dimension)] if dimension in store.dimensions else 1
        if odd := [column.name for column in columns if column.name in changed]:
            found = _places([(np.broadcast_to(old[one.name], count), np.atleast_1d(one.labels())) for one in columns])
            if np.count_nonzero(found >= 0) < count:
                lacking = ", and lacks a value that is stored" if extend and dimension else ""
                raise refusal(f"the parameter {odd[0]} differs{lacking}")
            kept |= {one.name: _as_stored(one, old[one.name], found) for one in columns if one.name in odd}
        else:
            found = np.arange(count)
        if dimension is not None:
            places[dimension] = found
    job = dataclasses.replace(job, space=DesignSpace([kept.get(one.name, one) for one in job.space.columns]))
    in_order = all(np.array_equal(found, np.arange(found.size)) for found in places.values())
    if in_order and all(old[one.name].shape == one.labels().shape for one in job.space.columns if one.name in changed):
        return Match(job, None)
    if not extend:
        hint = "Pass extend=True, or --extend, to add the new designs to it, or choose another store"
        raise refusal(f"the parameter {changed[0]} differs", hint)
    return Match(job, places)


def _difference(store: Store, job: Job) -> str:
    """What differs, other than values."""
    stored, current = store.description, job.description
    if stored["model"] != current["model"]:
        return f"its model is {stored['model']!r}, not {current['model']!r}"
    dimensions = {column.name: (column.dimension,) for column in job.space.columns}
    for name in {**stored["parameters"], **current["parameters"]}:
        both = [side["parameters"].get(name) for side in (stored, current)]
        if None in both or both[0].get("unit") != both[1].get("unit"):
            return f"the parameter {name} differs"
        if store.array(name).dimensions not in ((), dimensions[name]):
            return f"the parameter {name} differs"
    if stored["dimensions"] != [name for name in current["dimensions"] if name in stored["dimensions"]]:
        return f"it has dimensions = {stored['dimensions']!r}"
    settings = [key for key in current if key not in ("parameters", "dimensions")]
    return next((f"it has {key} = {stored.get(key)!r}" for key in settings if stored.get(key) != current[key]), "")


def _stored_labels(store: Store, job: Job, column: Column, changed: bool) -> NDArray[Any]:
    described = store.description["parameters"][column.name]
    if not changed:
        return column.labels()
    array = store.array(column.name)
    labels = np.array(described["value"], array.dtype) if "value" in described else array.read()
    labels = compact_text(labels) if labels.dtype == object else labels
    if not array.has_checksums and labels.dtype.kind in "iuf" and labels.ndim:
        alone = dataclasses.replace(job, space=DesignSpace([dataclasses.replace(column, values=labels)]))
        if alone.description["parameters"][column.name] != described:
            raise DamageError(array.folder)
    return labels


def _as_stored(column: Column, stored: NDArray[Any], found: Ints) -> Column:
    if stored.dtype.kind not in "fc" or column.labels().dtype.kind not in "iufc" or not stored.size:
        return column
    values = stored.reshape(-1).take(found, mode="clip")
    if (found < 0).any():
        values = np.where(found < 0, column.labels(), values)
    return dataclasses.replace(column, values=values if column.dimension else values.item())


def _places(columns: list[tuple[NDArray[Any], NDArray[Any]]]) -> Ints:
    """For each new row, an old row with the same values, or -1. Rows that repeat are paired in their order."""
    parts = [
        (part(old), part(new))
        for old, new in columns
        for part in ((np.real, np.imag) if "c" in (old.dtype.kind, new.dtype.kind) else (np.asarray,))
    ]
    tables = []
    for codes in zip(*(_codes(*pair) for pair in parts), strict=True):
        table = pd.DataFrame(dict(enumerate(codes)))
        tables.append(table.assign(repeat=table.groupby(list(table.columns)).cumcount()))
    joined = tables[1].merge(tables[0].reset_index(), how="left", on=list(tables[1].columns))
    return np.asarray(joined["index"].fillna(-1), np.int64)


def _codes(old: NDArray[Any], new: NDArray[Any]) -> tuple[Ints, Ints]:
    """Both as numbers of the distinct old values, with -1 for a new value that is none of them."""
    kinds = {old.dtype.kind, new.dtype.kind}
    if not (kinds <= set("iuf") and "f" in kinds and old.size):
        convert = (lambda value: value) if kinds <= set("iuf") else str
        known: dict[Any, int] = {}
        codes = [known.setdefault(convert(value), len(known)) for value in old.tolist()]
        return np.array(codes, np.int64), np.array([known.get(convert(value), -1) for value in new.tolist()], np.int64)
    values, old_codes = np.unique(old.astype(float), return_inverse=True)
    above = np.searchsorted(values, new).clip(max=values.size - 1)
    below = (above - 1).clip(min=0)
    with np.errstate(invalid="ignore", over="ignore"):
        same = (values[above] == new) | (np.isnan(values[above]) & np.isnan(new))
        nearest = np.where(same | (np.abs(values[above] - new) < np.abs(values[below] - new)), above, below)
        finite = np.where(np.isfinite(values), values, 0.0)
        # Where an axis passes through zero, its values there are rounded as its ends are.
        sizes = np.maximum(np.abs(finite), max(0.0, min(-finite.min(), finite.max())) / 10)
        gaps = np.diff(values, prepend=-np.inf, append=np.inf)
        slack = np.fmin(_ROUNDING * sizes, np.fmin(gaps[:-1], gaps[1:]) / 100)
        return old_codes, np.where(same | (np.abs(values[nearest] - new) <= slack[nearest]), nearest, -1)
