"""Collects what a model returns for a chunk. Arrays with labelled axes are aligned by label."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fastray._core import Bools, Ints, Shape, stretched
from fastray.sweep.models import Labels, Model, Output, labels_along
from fastray.sweep.store import Reasons

_KINDS = {"float64": "biuf", "complex128": "biufc", "bool": "b", "object": "UT"}


class ChunkResult(NamedTuple):
    """The results of a chunk. `reason` indexes `reasons`."""

    values: dict[str, NDArray[Any]]
    status: NDArray[np.int8]
    reason: NDArray[np.int16]
    reasons: list[str]
    # The labels along the results' own axes, and the loosest `rtol` that the model asked of fastray, or 0.
    axes: Mapping[str, Labels]
    tolerance: float = 0.0

    def on_axes_of(self, model: Model) -> "ChunkResult":
        """The outcome with its labels in the places that they have in a model that knows them all."""
        if self.axes == model.axes:
            return self
        numbers = {axis: {label: number for number, label in enumerate(one)} for axis, one in model.axes.items()}
        values = dict(self.values)
        for name, output in model.outputs.items():
            if output.axes:
                places = [np.array([numbers[axis][label] for label in self.axes[axis]], int) for axis in output.axes]
                values[name] = np.full(self.status.shape + output.shape, output.fill, output.dtype)
                key: Any = (..., *np.ix_(*places))
                values[name][key] = self.values[name]
        return self._replace(values=values, axes=model.axes)

    def over(self, earlier: "ChunkResult", wanted: Bools) -> "ChunkResult":
        """This outcome for the designs that were wanted, and the earlier one, on the same axes, for the others."""
        values = {
            name: np.where(wanted.reshape(wanted.shape + (1,) * (new.ndim - wanted.ndim)), new, earlier.values[name])
            for name, new in self.values.items()
        }
        reasons, texts = Reasons(), earlier.reasons + self.reasons
        codes = np.where(wanted, self.reason.astype(np.intp) + len(earlier.reasons), earlier.reason)
        numbers = np.zeros(len(texts), np.int16)
        for code in np.flatnonzero(np.bincount(codes.ravel())):
            numbers[code] = reasons.code(texts[code])
        status = np.where(wanted, self.status, earlier.status)
        return ChunkResult(values, status, np.asarray(numbers[codes]), reasons.texts, self.axes)


class Collector:
    """The values of a chunk's designs, by their flat positions."""

    def __init__(self, model: Model, shape: Shape) -> None:
        self.model, self.shape, self.size = model, shape, math.prod(shape)
        self.labels = {axis: {label: number for number, label in enumerate(one)} for axis, one in model.axes.items()}
        self._whole: dict[str, NDArray[Any]] = {}
        self._rows: dict[str, NDArray[Any]] = {}
        # NaN for a label that a design lacks is no failure, so the designs that returned one are noted.
        self._returned_nan = {name: np.zeros(self.size, bool) for name, one in model.outputs.items() if one.axes}

    def keep(self, results: Mapping[str, Any], places: Ints) -> None:
        """All the results, or none and a TypeError."""
        outputs = self.model.outputs
        if results.keys() != outputs.keys():
            raise TypeError(f"the model returned {', '.join(results)}, but at first {', '.join(outputs)}")
        checked = [
            (name, one, *self._conformed(name, results[name], one, places.shape)) for name, one in outputs.items()
        ]
        for name, output, array, labels in checked:
            if output.axes:
                self._align(name, output, array, labels, places)
            elif places.size == self.size and self.model.calling == "broadcast":
                # A built-in model's arrays are its own, so they need no copy.
                self._whole[name] = stretched(array.astype(output.dtype, copy=False), self.shape + output.shape)
            elif places.size == self.size and places.ndim:
                self._whole[name] = np.empty(self.shape + output.shape, output.dtype)
                self._whole[name].reshape(places.shape + output.shape)[...] = array
            else:
                self._room(name, output.shape)[places[()]] = array if array.ndim else array.item()

    def _conformed(self, name: str, value: Any, output: Output, shape: Shape) -> tuple[NDArray[Any], list[list[Any]]]:
        own, labels = output.shape, []
        if output.axes:
            if not isinstance(value, xr.DataArray) or not set(output.axes) <= set(value.dims):
                raise TypeError(f"the model returned {name} without the dimensions {', '.join(output.axes)}")
            value = value.transpose(..., *output.axes)
            own, labels = value.shape[-len(own) :], [labels_along(value, axis) for axis in output.axes]
            for axis, met in zip(output.axes, labels, strict=True):
                if len({isinstance(label, str) for label in (*met[:1], *islice(self.labels[axis], 1))}) > 1:
                    raise TypeError(f"the model returned both numbers and text as labels along {axis}")
        array = np.asarray(value)
        if array.dtype.kind not in _KINDS[output.dtype] and array.size:
            change = f"as {array.dtype}, but at first as {output.dtype}"
            raise TypeError(f"the model returned {name} {change}: return one type for every design")
        # One value for several designs is otherwise the function's way of giving up on one of them.
        for_all = array.shape == own and (output.constant or shape == (1,))
        if self.model.calling != "broadcast" and array.shape != shape + own and not for_all:
            raise TypeError(f"the model returned {name} with shape {array.shape}, not {shape + own}")
        return array, labels

    def _align(self, name: str, output: Output, array: NDArray[Any], labels: list[list[Any]], places: Ints) -> None:
        numbers = [
            np.array([known.setdefault(label, len(known)) for label in met], int)
            for known, met in zip(map(self.labels.__getitem__, output.axes), labels, strict=True)
        ]
        grown = output.over(self.labels)
        grown.require_few(name, max(math.prod(output.shape), math.prod(map(len, labels))))
        array = np.broadcast_to(array, (places.size, *map(len, labels)))
        self._room(name, grown.shape)[np.ix_(places.ravel(), *numbers)] = array
        if array.dtype.kind in "fc":
            self._returned_nan[name][places.ravel()] = np.isnan(array).any(axis=tuple(range(1, array.ndim)))

    def _room(self, name: str, own: Shape) -> NDArray[Any]:
        """The rows of an output, with at least this shape of their own. They grow by doubling."""
        rows = self._rows.get(name)
        if rows is None or (own and any(np.greater(own, rows.shape[1:]))):
            output = self.model.outputs[name]
            held = own if rows is None else rows.shape[1:]
            sizes = [size if size >= needed else max(needed, 2 * size) for needed, size in zip(own, held, strict=True)]
            self._rows[name] = np.full((self.size, *sizes), output.fill, output.dtype)
            if rows is not None:
                self._rows[name][tuple(map(slice, rows.shape))] = rows
        return self._rows[name]

    def values(self) -> dict[str, NDArray[Any]]:
        return {name: self._values(name, one.over(self.labels).shape) for name, one in self.model.outputs.items()}

    def _values(self, name: str, own: Shape) -> NDArray[Any]:
        if name in self._whole:
            return self._whole[name]
        return self._room(name, own)[:, *map(slice, own)].reshape(self.shape + own)

    def undefined(self) -> Iterator[tuple[str, Bools]]:
        """The outputs that are NaN where they should not be, each with a mask over the flat positions."""
        for name, output in self.model.outputs.items():
            if output.axes:
                yield name, self._returned_nan[name]
            elif output.dtype in ("float64", "complex128") and not output.gaps:
                missing = np.isnan(self._values(name, output.shape))
                if missing.any():
                    yield name, missing.reshape(self.size, -1).any(axis=1)
