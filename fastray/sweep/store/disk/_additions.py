"""Takes what a user added to a store with xarray or Zarr into its extension."""

import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastray._core import FastrayWarning, Ints, warn_where
from fastray.sweep.inputs import region_shape, regions
from fastray.sweep.store._format import is_own_attribute
from fastray.sweep.store.disk._root import read_json, save_json
from fastray.sweep.store.disk._store import Store

_BLOCK = 2**22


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
