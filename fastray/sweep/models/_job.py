"""A sweep that is ready to run: a model and its designs."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fastray._core import naming
from fastray.sweep.inputs import Column, DesignSpace, convertible, dimension_of, factor, read_job_file, stale_unit_error
from fastray.sweep.models._all_modes import with_all_modes
from fastray.sweep.models._binding import bind, credits_for
from fastray.sweep.models._fingerprint import digest, fingerprint
from fastray.sweep.models._model import Model
from fastray.sweep.models._own_function import check_unit_names, own_model
from fastray.sweep.models._parameters import spellings
from fastray.sweep.models.built_in import find_model

_MOST_LISTED = 20


@dataclass(frozen=True)
class Job:
    model: Model
    space: DesignSpace
    # The user's function, if the model is not a built-in one.
    function: Callable[..., Any] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""
    # The text of the job file, if there is one, and the files that were read for it.
    source: str = ""
    files: Sequence[Path] = ()
    # A line for each named material, with its entry and credit.
    materials: str = ""

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that must be equal for two jobs to share a store, apart from the fingerprint."""
        return {
            "model": self.model.name,
            "dimensions": list(self.space.dimensions),
            "parameters": {column.name: _describe(column) for column in self.space.columns},
            **self.settings,
        }

    def fingerprint(self) -> dict[str, str]:
        objects: dict[str, Any] = {"the model": self.function} if self.function else {}
        for column in self.space.columns:
            if column.dimension is None and column.labels().item() is not column.values:
                objects[column.name] = column.values
            elif column.dimension and column.values.dtype == object:
                objects |= {f"{column.name}[{number}]": value for number, value in enumerate(column.values)}
        return fingerprint({name: value for name, value in objects.items() if not isinstance(value, int | float | str)})


def _describe(column: Column) -> dict[str, Any]:
    labels = column.labels()
    if labels.dtype.kind in "iuf":
        labels = labels.astype("<f8", copy=False)
    described: dict[str, Any] = {"unit": column.unit} if column.unit else {}
    if labels.size <= _MOST_LISTED and (
        labels.dtype.kind in "bUT" or (labels.dtype.kind == "f" and np.isfinite(labels).all())
    ):
        return {"value": labels.tolist(), **described}
    ends = {"first": str(labels.flat[0]), "last": str(labels.flat[-1])} if labels.size else {}
    content = labels.tolist() if labels.dtype.kind in "UT" else labels
    return {"count": labels.size, **ends, "digest": digest(content), **described}


def make_job(
    model: str | Callable[..., Any],
    columns: Iterable[Column],
    *,
    outputs: Sequence[str] | None = None,
    length_unit: str | None = None,
    units: Mapping[str, str] | None = None,
    vectorized: bool | None = None,
) -> Job:
    units = dict(units or {})
    given = [_with_confirmed_unit(column, units.get(column.name, ""), isinstance(model, str)) for column in columns]
    columns = [dataclasses.replace(column, unit=column.unit or units.get(column.name, "")) for column in given]
    if isinstance(model, str):
        check_unit_names(units, [column.name for column in columns])
        columns = with_all_modes(find_model(model), columns, length_unit)
        bound, columns, length_unit = bind(find_model(model), columns, outputs, length_unit)
        settings = {"length_unit": length_unit, "outputs": list(bound.outputs)}
        return Job(bound, DesignSpace(columns), settings=settings, materials=credits_for(model, columns, length_unit))
    if not callable(model):
        raise TypeError(f"model must be a function or the name of a built-in model, but is {model!r}")
    if length_unit is not None or outputs is not None:
        raise ValueError("outputs and length_unit are for built-in models: give your own function's units in `units`")
    _require_one_unit_of_each_kind(given)
    space = DesignSpace(columns)
    own = own_model(model, space, vectorized)
    return Job(own, space, model, {"units": units}, materials=credits_for(None, columns, None))


def load_job(path: Path) -> Job:
    """The job in a job file."""
    asked = read_job_file(path, lambda name: spellings(find_model(name)))
    with naming(str(path)):
        job = make_job(asked.model, asked.columns, outputs=asked.outputs, length_unit=asked.length_unit)
    return dataclasses.replace(job, title=asked.title, source=asked.source, files=asked.files)


def _with_confirmed_unit(column: Column, asked: str, is_used: bool) -> Column:
    if column.is_stale:
        if is_used and not asked:
            raise stale_unit_error(column.name, column.unit)
        return dataclasses.replace(column, unit="", is_stale=False)
    if column.unit and asked and not _are_one_unit(column.unit, asked):
        raise ValueError(f"{column.name} is in {column.unit}, but `units` says {asked}: convert it, or keep one")
    return column


def _are_one_unit(unit: str, other: str) -> bool:
    return convertible(unit, other) and factor(unit, other) == 1


def _require_one_unit_of_each_kind(columns: Iterable[Column]) -> None:
    firsts: dict[Any, Column] = {}
    for column in columns:
        first = firsts.setdefault(str(dimension_of(column.unit)), column) if column.unit else column
        if first is not column and not _are_one_unit(first.unit, column.unit):
            raise ValueError(
                f"{first.name} is in {first.unit} and {column.name} in {column.unit}, but your function gets only "
                "their magnitudes: convert them to one unit, or pass bare numbers and label them with `units`"
            )
