"""A store is extended by writing a new one beside it, which takes its place once it is complete.

What a user added to the old store with xarray or Zarr is copied to the new one first.
"""

import json
import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import FastrayWarning, Ints, Shape, rename, warn_where
from fastray.sweep.inputs import Region, region_shape, regions
from fastray.sweep.store._format import is_mark, is_own_attribute
from fastray.sweep.store.disk._metadata import read_json, save_json
from fastray.sweep.store.disk._store import Store, is_empty

_BLOCK = 2**22


class StoredResults:
    """A store's results in the places that its designs have in a job. `places` is as in `Match`."""

    def __init__(self, store: Store, places: dict[str, Ints] | None) -> None:
        self.store = store
        self.reasons: list[str] = json.loads(store.attributes["reasons"])
        self.places = places or dict(zip(store.dimensions, map(np.arange, store.shape), strict=True))

    def read(self, region: Region) -> dict[str, NDArray[Any]]:
        """Every variable. The designs that the store lacks are pending."""
        chosen = {name: places[part] for (name, places), part in zip(self.places.items(), region, strict=True)}
        present = [np.flatnonzero(places >= 0) for places in chosen.values()]
        wanted = [chosen[name][chosen[name] >= 0] for name in self.store.dimensions]
        found = {}
        for name, array in self.store.variables.items():
            own = array.shape[len(wanted) :]
            found[name] = np.full(region_shape(region) + own, array.fill, array.dtype)
            if all(map(len, present)):
                values = array.take([*wanted, *map(np.arange, own)], self._is_sound)
                found[name][np.ix_(*present) or ...] = values.reshape((*map(len, present), *own))
        return found

    def _is_sound(self, index: Shape) -> bool:
        steps = zip(index, self.store.chunk, self.store.shape, strict=False)
        return self.store.has(tuple(slice(at * step, min((at + 1) * step, size)) for at, step, size in steps))


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.extended")


def _retired(path: Path) -> Path:
    return path.with_name(f".{path.name}.replaced")


def commit_extension(extension: Store, earlier: StoredResults) -> None:
    path = earlier.store.path
    carry_over(Store(path), extension, earlier.places)
    rename(path, _retired(path))
    recover_extension(path)


def recover_extension(path: Path) -> None:
    """Finish the exchange of a store for its extension, if it was begun, and drop the extension of a deleted store."""
    retired = _retired(path)
    if retired.exists():
        if not path.exists() and draft_of(path).exists():
            rename(draft_of(path), path)
        # What else the user kept in the folder stays there.
        for entry in list(retired.iterdir()) if path.exists() else ():
            if not (path / entry.name).exists() and not is_mark(entry.name, _attributes(entry)):
                rename(entry, path / entry.name)
        shutil.rmtree(retired, ignore_errors=True)
    if is_empty(path):
        shutil.rmtree(draft_of(path), ignore_errors=True)


def _attributes(folder: Path) -> Any:
    return read_json(folder / "zarr.json").get("attributes", {})


def carry_over(old: Store, new: Store, places: Mapping[str, Ints]) -> None:
    """`places` is as in `Match`. Each value stays with its design, and the new designs get none."""
    before, after = old.sizes(), new.sizes()
    # An axis of a result gains its labels at the end.
    grown = {axis: np.where((at := np.arange(after[axis])) < before[axis], at, -1) for axis in before.keys() & after}
    moved = {
        axis: found
        for axis, found in (grown | dict(places)).items()
        if axis in before and not np.array_equal(found, np.arange(before[axis]))
    }
    # An interrupted run may have begun this.
    for name in new.additions().keys() | old.additions().keys():
        shutil.rmtree(new.path / name, ignore_errors=True)
    added = {name: metadata for name, metadata in old.additions().items() if "/" not in name}
    for name, metadata in added.items():
        source, target, axes = old.path / name, new.path / name, metadata.get("dimension_names") or ()
        if not old.fits(metadata):
            shutil.copytree(source, target)
            save_json(target / "zarr.json", metadata | {"dimension_names": [f"{axis}_of_{name}" for axis in axes]})
            reason = f"{name} in {old.path} does not fit the sweep's axes, so it is kept on dimensions of its own"
            warn_where(True, FastrayWarning, reason)
        elif moved.keys() & set(axes):
            _rearrange(source, target, [moved.get(axis) for axis in axes])
        else:
            shutil.copytree(source, target)
        _flush(target)
    for name in set(old.own_names()) & set(new.own_names()):
        theirs = read_json(old.path / old.folder(name) / "zarr.json") or old.array(name).metadata
        # xarray's mark of a missing value, which it adds by itself.
        new.array(name).metadata["attributes"] |= {
            key: value for key, value in theirs.get("attributes", {}).items() if key != "_FillValue"
        }
    attributes = {key: value for key, value in old.attributes.items() if not is_own_attribute(key)}
    if "title" in old.attributes and not {"title", "job_file"} & new.attributes.keys():
        attributes["title"] = old.attributes["title"]
    if labels := [name for name in old.attributes.get("coordinates", "").split() if name in added]:
        attributes["coordinates"] = " ".join(dict.fromkeys([*new.attributes.get("coordinates", "").split(), *labels]))
    new.attributes |= attributes
    new.save_metadata()


def _rearrange(source: Path, target: Path, moves: list[Ints | None]) -> None:
    """Copies an array as it is stored, with each axis taken at these places, and a missing value for -1."""
    import zarr

    old: Any = zarr.open_array(source, mode="r")
    places = [np.arange(size) if found is None else found for found, size in zip(moves, old.shape, strict=True)]
    attributes, dtype, fill = dict(old.attrs), old.dtype, old.fill_value
    if dtype.kind in "fc":
        fill = np.nan
    elif dtype.kind in "iu" and attributes.get("dtype") != "bool" and any(np.any(found < 0) for found in places):
        if "_FillValue" not in attributes:
            # No whole number means "missing" until this attribute says so. xarray reads the least int64 as NaT too.
            dtype = np.dtype(np.uint64 if dtype == np.uint64 else np.int64)
            attributes["_FillValue"] = int(np.iinfo(dtype).min or np.iinfo(dtype).max)
        fill = attributes["_FillValue"]
    new = zarr.create_array(
        target,
        shape=tuple(map(len, places)),
        chunks=old.chunks,
        dtype=dtype,
        fill_value=fill,
        compressors=old.compressors,
        attributes=attributes,
        dimension_names=old.metadata.dimension_names,
    )
    block = (old.chunks[0] * max(1, _BLOCK // math.prod(old.chunks)), *old.chunks[1:])
    for region in regions(new.shape, block):
        chosen = [found[part] for found, part in zip(places, region, strict=True)]
        if all(np.any(found >= 0) for found in chosen):
            values = np.full(region_shape(region), fill, dtype)
            values[np.ix_(*(found >= 0 for found in chosen))] = old.oindex[tuple(one[one >= 0] for one in chosen)]
            new[region] = values


def _flush(folder: Path) -> None:
    """The original is about to be deleted."""
    for file in folder.rglob("*"):
        if file.is_file() and os.access(file, os.W_OK):
            with file.open("r+b") as opened:
                os.fsync(opened.fileno())
