"""Collects a sweep's results in memory."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fastray._core import byte_size, require_room
from fastray.sweep.inputs import Region
from fastray.sweep.models import Job, Model
from fastray.sweep.store._format import Variable, coordinates, opening_attributes, reason_attributes, variables
from fastray.sweep.store._joined import marks

MAX_BYTES = 4e9


def total_bytes(layout: Mapping[str, Variable]) -> int:
    return sum(math.prod(variable.shape) * np.dtype(variable.dtype).itemsize for variable in layout.values())


class MemoryStore:
    """It is written to as a `Store` is."""

    def __init__(self, job: Job, model: Model) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}
        self.attributes = reason_attributes([""])
        self.widen(job, model)

    def widen(self, job: Job, model: Model) -> None:
        self._job, self._model, self._layout = job, model, variables(job, model)
        results, remedy = f"the results of {job.space.size:,} designs", "pass store= to write them to disk"
        if (size := total_bytes(self._layout)) > MAX_BYTES:
            raise ValueError(
                f"{results} take {byte_size(size)}, and the limit in memory is {byte_size(MAX_BYTES)}: {remedy}"
            )
        require_room(size, results, remedy)
        for name, variable in self._layout.items():
            if name not in self._arrays:
                self._arrays[name] = np.empty(variable.shape, variable.dtype)
            elif (before := self._arrays[name]).shape != variable.shape:
                self._arrays[name] = np.full(variable.shape, variable.fill, variable.dtype)
                self._arrays[name][tuple(map(slice, before.shape))] = before

    def write(self, region: Region, values: Mapping[str, NDArray[Any]]) -> None:
        for name, array in values.items():
            self._arrays[name][region or ...] = array

    def annotate(self, attributes: Mapping[str, Any]) -> None:
        self.attributes.update({key: value for key, value in attributes.items() if value is not None})

    def dataset(self) -> xr.Dataset:
        job, model = self._job, self._model
        attributes = opening_attributes(job, model) | self.attributes
        data = {name: (one.dimensions, self._arrays[name], one.attributes) for name, one in self._layout.items()}
        for name, mark in marks(attributes, job.space.dimensions, job.space.shape).items():
            data[name] = mark.dimensions, np.ones(mark.shape, mark.dtype), mark.attributes
        return xr.Dataset(data, {name: tuple(one) for name, one in coordinates(job, model).items()}, attributes)
