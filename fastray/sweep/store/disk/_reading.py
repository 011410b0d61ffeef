"""Opens a store as a lazy Dataset that checks each chunk as it reads it."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from fastray._core import Shape
from fastray.sweep.store._format import check_version, compact_text
from fastray.sweep.store._joined import marks
from fastray.sweep.store.disk._array import Array, DamageError, for_each
from fastray.sweep.store.disk._metadata import read_root
from fastray.sweep.store.disk._store import Store

_LOADED_BYTES = 100e6
_CODECS = {"bytes", "vlen-utf8", "blosc", "crc32c"}


def open_store(path: Path) -> xr.Dataset:
    """The result in a folder. It raises at once if a chunk is missing, or in a small store if one is damaged."""
    path = path.resolve()
    attributes = read_root(path).get("attributes", {})
    check_version(attributes, path)
    store = None
    with suppress(ValueError):
        store = Store(path)
    if store is None or not all(_is_ours(store.array(name).metadata) for name in store.own_names()):
        return _saved_by_xarray(path)
    data = _lazy(store)
    status, small = store.variables["status"], data.nbytes <= _LOADED_BYTES

    def check(task: tuple[Array, Any]) -> None:
        array, region = task
        for file, _ in array.pieces(region):
            if not os.path.exists(file):
                raise DamageError(file, "missing")
        if small:
            array.check(region)

    written = [
        part for part in store.regions() if attributes["complete"] or os.path.exists(next(status.pieces(part))[0])
    ]
    tasks = [(array, part) for part in written for array in store.variables.values()]
    for_each(
        check,
        tasks + [(store.array(name), ()) for name in store.own_names() if name not in store.variables],
        math.prod(store.chunk),
    )
    return data


def dataset_of(store: Store) -> xr.Dataset:
    """What a run returns."""
    data = _lazy(store)
    return data.load() if data.nbytes <= _LOADED_BYTES else data


def _is_ours(metadata: dict[str, Any]) -> bool:
    codecs = {codec["name"] for codec in metadata.get("codecs", ())}
    return "blosc" in codecs and codecs <= _CODECS and "_FillValue" not in metadata["attributes"]


def _saved_by_xarray(path: Path) -> xr.Dataset:
    data = xr.open_dataset(path, engine="zarr", cache=False, decode_times=False, decode_timedelta=False)
    data.attrs.pop("plan", None)
    texts = {name: one.variable for name, one in data.coords.items() if one.dtype.kind == "T"}
    labels = {name: (one.dims, compact_text(one.values), one.attrs) for name, one in texts.items()}
    return data.drop_encoding().assign_coords(labels)


def _lazy(store: Store) -> xr.Dataset:
    results: dict[str, xr.Variable] = {}
    labels: dict[str, xr.Variable] = {}
    for name in store.own_names():
        array = store.array(name)
        values: Any = indexing.LazilyIndexedArray(_CheckedArray(array, store, name in store.variables))
        if name not in store.variables and array.dtype == object:
            values = compact_text(array.read())
        variable = xr.Variable(array.dimensions, values, array.metadata["attributes"])
        (results if name in store.variables else labels)[name] = variable
    for name, mark in marks(store.attributes, store.dimensions, store.shape).items():
        small = math.prod(mark.shape) <= _LOADED_BYTES
        ones = np.ones(mark.shape, mark.dtype) if small else np.broadcast_to(np.ones((), mark.dtype), mark.shape)
        results[name] = xr.Variable(mark.dimensions, ones, mark.attributes)
    if added := [name for name in store.additions() if name in store.metadata]:
        saved = _saved_by_xarray(store.path)
        for name in filter(saved.variables.__contains__, added):
            (labels if name in saved.coords else results)[name] = saved[name].variable
    attributes = {key: value for key, value in store.attributes.items() if key not in ("plan", "coordinates")}
    return xr.Dataset(results, labels, attributes)


class _CheckedArray(BackendArray):
    def __init__(self, array: Array, store: Store, is_result: bool) -> None:
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        self.status, self.may_be_pending = store.variables["status"], is_result and not store.attributes["complete"]
        self.laid_out = self._laid_out()

    def _laid_out(self) -> Any:
        """What tells this store from one that takes its place, whose chunks would be read as this one's."""
        file = self.status.folder / "zarr.json"
        return file.exists() and file.stat().st_mtime_ns

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _exists(self, index: Shape) -> bool:
        return not self.may_be_pending or os.path.exists(self.status.file(index[: len(self.status.shape)]))

    def _read(self, keys: tuple[Any, ...]) -> NDArray[Any]:
        if self._laid_out() != self.laid_out:
            raise ValueError(
                f"{self.status.folder.parent} was extended, replaced or moved since this result was opened"
            )
        places = [
            np.arange(*key.indices(size))
            if isinstance(key, slice)
            else np.atleast_1d(key).astype(np.int64) % max(size, 1)
            for key, size in zip(keys, self.shape, strict=True)
        ]
        kept = [len(one) for one, key in zip(places, keys, strict=True) if isinstance(key, slice) or np.ndim(key)]
        return self.array.take(places, self._exists).reshape(kept)
