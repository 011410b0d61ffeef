"""The variables and attributes of a result, which are the same in memory, in Zarr, in netCDF and in CSV."""

import json
import math
import re
from collections.abc import Container, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Shape
from fastray._version import __version__
from fastray.sweep.inputs import DESIGN, Region, regions
from fastray.sweep.models import Job, Model
from fastray.sweep.store._status import Status, Tally

# Version 2 added checksums, results with labelled axes, the marks of `_joined.py`, and folders that are renamed.
FORMAT_VERSION = 2
# What undoes `closing_attributes`.
UNFINISHED = {"complete": 0, **dict.fromkeys(Tally().attributes([""]))}
_OPENING = {
    *("format_version", "fastray_version", "model", "outputs", "job", "title", "job_file", "materials", "reasons"),
    *("plan", "coordinates"),
}
_MOST_PADDED_CHARACTERS = 10_000_000


class StoreError(ValueError):
    """A result that is one of fastray's, but cannot be read."""


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    shape: Shape
    dtype: str
    fill: Any
    attributes: dict[str, Any]


class Coordinate(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, Any]


def _labelled(description: str, unit: str) -> dict[str, Any]:
    return {key: text for key, text in {"long_name": description, "units": unit}.items() if text}


def compact_text(labels: NDArray[Any]) -> NDArray[Any]:
    """Text of one width, which every library takes, unless one long text among many would make that huge."""
    texts = labels.astype(object, copy=False)
    return texts.astype(str) if max(map(len, texts.flat), default=0) * texts.size <= _MOST_PADDED_CHARACTERS else texts


def coordinates(job: Job, model: Model) -> dict[str, Coordinate]:
    found = {
        column.name: Coordinate(
            (column.dimension,) if column.dimension else (),
            compact_text(labels) if (labels := column.labels()).dtype.kind == "T" else labels,
            _labelled(job.model.descriptions.get(column.name, ""), column.unit),
        )
        for column in job.space.columns
    }
    if DESIGN in job.space.dimensions:
        found[DESIGN] = Coordinate((DESIGN,), np.arange(job.space.shape[job.space.dimensions.index(DESIGN)]), {})
    for axis, met in model.axes.items():
        found[axis] = Coordinate((axis,), np.array(met), _labelled("", model.axis_units[axis]))
    return found


def variables(job: Job, model: Model) -> dict[str, Variable]:
    """The outputs, then `reason`, then `status`: the order in which a chunk is written."""
    dimensions, shape = job.space.dimensions, job.space.shape
    found = {
        name: Variable(
            dimensions + (output.axes or tuple(f"{name}_axis{axis}" for axis in range(len(output.shape)))),
            shape + output.shape,
            output.dtype,
            output.fill,
            _labelled(output.description, output.unit),
        )
        for name, output in model.outputs.items()
    }
    flags = {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(one.name.lower() for one in Status)}
    found["reason"] = Variable(dimensions, shape, "int16", 0, {"long_name": "position in the attribute `reasons`"})
    found["status"] = Variable(dimensions, shape, "int8", int(Status.PENDING), {"long_name": "status", **flags})
    return found


def text_attributes(job: Job) -> dict[str, str]:
    return {"title": job.title, "job_file": job.source, "materials": job.materials}


def opening_attributes(job: Job, model: Model) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "fastray_version": __version__,
        "model": model.name,
        "outputs": json.dumps(list(model.outputs), ensure_ascii=False),
        "job": json.dumps(job.description, ensure_ascii=False),
        **{key: text for key, text in text_attributes(job).items() if text},
        "complete": 0,
        **reason_attributes([""]),
    }


def reason_attributes(reasons: list[str]) -> dict[str, Any]:
    return {"reasons": json.dumps(reasons, ensure_ascii=False)}


def closing_attributes(tally: Tally, reasons: list[str]) -> dict[str, Any]:
    return {"complete": 1, **tally.attributes(reasons)}


def is_own_attribute(name: str) -> bool:
    """Whether fastray writes it. Any other is a user's."""
    return name in UNFINISHED or name in _OPENING


def check_version(attributes: Mapping[str, Any], path: object) -> None:
    version = attributes.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, from fastray {attributes.get('fastray_version', 'unknown')}, "
            f"and this fastray {__version__} reads up to version {FORMAT_VERSION}: upgrade fastray"
        )


def is_mark(name: Hashable, attributes: Mapping[Any, Any]) -> bool:
    """Whether a variable only says whose list of reasons applies. See `_joined.py`."""
    return "reasons" in attributes and bool(re.fullmatch("reasons_[0-9a-f]{8}", str(name)))


def output_names(data: Any) -> list[str]:
    """The outputs in a result, the chief one first. Zarr keeps no order, so an attribute does."""
    listed = [name for name in json.loads(data.attrs.get("outputs", "[]")) if name in data.data_vars]
    others = [name for name, one in data.data_vars.items() if not is_mark(name, one.attrs)]
    return listed + [name for name in others if name not in (*listed, "status", "reason")]


def blocks(shape: Shape, size: int) -> Iterator[Region]:
    """Blocks of at most `size` elements that follow each other in C order."""
    return regions(shape, [max(1, size // max(1, math.prod(shape[axis + 1 :]))) for axis in range(len(shape))])


def real_parts(name: str, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {f"{name}_real": values.real, f"{name}_imag": values.imag} if values.dtype.kind == "c" else {name: values}


def require_new(name: str, taken: Container[str]) -> None:
    if name in taken:
        raise ValueError(f"two variables would both be written as {name!r}: rename one")
