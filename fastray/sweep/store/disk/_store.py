"""A Zarr store that a sweep writes as it goes, and can take up again after any interruption.

Every file is written atomically, and a chunk's `status` last. So a chunk is finished exactly when all its files are
sound, and there is no record of progress that could disagree with the data.
"""

import dataclasses
import json
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import Shape, rename
from fastray.sweep.inputs import DESIGN, MAX_CHUNK, Region, regions
from fastray.sweep.models import Job, Model, Output
from fastray.sweep.store._format import check_version, coordinates, is_mark, text_attributes, variables
from fastray.sweep.store._joined import marks
from fastray.sweep.store.disk._array import Array, DamageError, for_each
from fastray.sweep.store.disk._checksums import ChecksumLog
from fastray.sweep.store.disk._metadata import (
    coordinate_metadata,
    model_plan,
    read_json,
    read_root,
    root_metadata,
    save_json,
    save_root,
    variable_metadata,
)

ADVICE = "It is left as it is. Choose another store, or delete this one if you no longer need it"


def is_empty(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def create(path: Path, job: Job, model: Model, chunk: Shape, fingerprint: Mapping[str, str]) -> "Store":
    """Lay out an empty store beside `path`, and move it there once it is whole."""
    draft = path.with_name(f".{path.name}.partial")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        save_json(draft / "zarr.json", root_metadata(job, model, chunk, fingerprint))
        Store(draft).refresh(job)
        if path.exists():
            path.rmdir()
        rename(draft, path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return Store(path)


class Store:
    """An existing store. With `durable`, each chunk waits for the disk."""

    def __init__(self, path: Path) -> None:
        self.path, self.durable, self._log = path, False, ChecksumLog(path)
        self._root = read_root(path)
        self.attributes: dict[str, Any] = self._root.get("attributes", {})
        check_version(self.attributes, path)
        if not {"job", "plan"} <= self.attributes.keys():
            raise ValueError(f"{path} exists and is not the store of a sweep. {ADVICE}")
        if not self._root.get("consolidated_metadata"):
            found = {file.parent.name: read_json(file) for file in path.glob("*/zarr.json")}
            self._root["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": found}
        try:
            self.description, self.plan = json.loads(self.attributes["job"]), json.loads(self.attributes["plan"])
            self.metadata: dict[str, Any] = self._root["consolidated_metadata"]["metadata"]
            # The outputs, then `reason`, then `status`: the order in which a chunk is written.
            self.variables = {name: self.array(name) for name in (*self.plan["outputs"], "reason", "status")}
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"the metadata of {path} are damaged, or lack a variable of the sweep. {ADVICE}"
            ) from error
        status = self.variables["status"]
        self.dimensions, self.shape, self.chunk = status.dimensions, status.shape, status.chunk
        self._sound: dict[Shape, bool] = {}

    def folder(self, name: str) -> str:
        return str(self.plan.get("folders", {}).get(name, name))

    def array(self, name: str) -> Array:
        return Array(self.path / self.folder(name), self.metadata[self.folder(name)], self._log)

    def own_names(self) -> list[str]:
        names = [*self.variables, *self.description["parameters"], DESIGN, *self.plan.get("axes", ())]
        return [name for name in dict.fromkeys(names) if self.folder(name) in self.metadata]

    def sizes(self) -> dict[str, int]:
        arrays = map(self.array, self.own_names())
        return {axis: size for array in arrays for axis, size in zip(array.dimensions, array.shape, strict=True)}

    def fits(self, metadata: Mapping[str, Any]) -> bool:
        """Whether an array has the sweep's size along each dimension that they share."""
        sizes, own = self.sizes(), zip(metadata.get("dimension_names") or (), metadata.get("shape", ()), strict=False)
        return all(sizes.get(axis, size) == size for axis, size in own)

    def additions(self) -> dict[str, dict[str, Any]]:
        """The metadata of the arrays and groups that a user added, by their paths, consolidated or not."""
        own, found = set(map(self.folder, self.own_names())), {}
        pending = [folder for folder in sorted(self.path.iterdir()) if folder.name not in own]
        for folder in pending:
            name = folder.relative_to(self.path).as_posix()
            metadata = (read_json(folder / "zarr.json") or self.metadata.get(name)) if folder.is_dir() else None
            if metadata and not is_mark(name, metadata.get("attributes", {})):
                found[name] = metadata
                pending += sorted(folder.iterdir()) if metadata.get("node_type") == "group" else []
        return found

    def model(self, job: Job) -> Model:
        """The job's model as the first run found it to be."""
        outputs = {
            name: Output(**{**one, "shape": tuple(one["shape"]), "axes": tuple(one.get("axes", ()))})
            for name, one in self.plan["outputs"].items()
        }
        axes = {name: tuple(labels) for name, labels in self.plan.get("axes", {}).items()}
        units = self.plan.get("axis_units", {})
        return dataclasses.replace(
            job.model, calling=self.plan["calling"], outputs=outputs, axes=axes, axis_units=units
        )

    def refresh(self, job: Job) -> None:
        """Write the metadata and coordinates that are missing or damaged, and record the job file's text of today."""
        self.save_metadata()
        for name, label in coordinates(job, self.model(job)).items():
            array = self.array(name)
            with suppress(DamageError):
                # Where no checksum speaks for the labels, the job does.
                array.check(())
                if array.has_checksums or np.array_equal(array.read(), label.values, label.values.dtype.kind in "fc"):
                    continue
            self._write_labels(name, label.values)
        self.finished()
        # A complete store may be on a disk that cannot be written.
        with suppress(OSError):
            self._log.append(self._log.unlogged)
        texts = text_attributes(job)
        self.annotate({key: text for key, text in texts.items() if job.source and (text or key in self.attributes)})

    def save_metadata(self) -> None:
        """Write the metadata of the root and of each array, with a user's additions as they are now."""
        own, added = set(map(self.folder, self.own_names())), self.additions()
        for name, one in list(self.metadata.items()):
            if not (name in own or name in added or is_mark(name, one.get("attributes", {}))):
                del self.metadata[name]
        for name, one in added.items():
            # xarray opens no store that lists an array of another size, or one without names for its dimensions.
            is_named = len(one.get("dimension_names") or ()) == len(one.get("shape", ()))
            if "/" in name or name in self.metadata or (is_named and self.fits(one)):
                self.metadata[name] = one
        self._repeat_metadata()
        self._save_root()

    def _repeat_metadata(self) -> None:
        for folder, metadata in self.metadata.items():
            save_json(self.path / folder / "zarr.json", metadata)

    def _save_root(self) -> None:
        # The release that wrote format version 1 may go on with its store, and would outdate a copy.
        save_root(self.path, {**self._root, "attributes": self.attributes}, self.variables["status"].has_checksums)

    def regions(self) -> list[Region]:
        return list(regions(self.shape, self.chunk))

    def has(self, region: Region) -> bool:
        if _corner(region) not in self._sound:
            try:
                for array in reversed(self.variables.values()):
                    array.check(region)
                self._sound[_corner(region)] = True
            except DamageError:
                self._sound[_corner(region)] = False
        return self._sound[_corner(region)]

    def finished(self) -> list[Region]:
        """The chunks that are sound. The first call reads the whole store."""
        parts = self.regions()
        for_each(self.has, parts, int(np.prod(self.chunk)))
        return list(filter(self.has, parts))

    def read(self, name: str, region: Region) -> NDArray[Any]:
        return self.variables[name].read(region)

    def write(self, region: Region, values: Mapping[str, NDArray[Any]]) -> None:
        """Threads may write different regions at once."""
        for file, _ in self.variables["status"].pieces(region):
            with suppress(FileNotFoundError):
                os.remove(file)
        sums: dict[str, bytes] = {}
        for name, array in self.variables.items():
            sums |= array.write(region, values[name], self.durable)
        self._note(sums)
        self._sound[_corner(region)] = True

    def _write_labels(self, name: str, values: NDArray[Any]) -> None:
        array = self.array(name)

        def write(piece: tuple[str, Any]) -> None:
            self._note({piece[0]: array.save(piece[0], values[(*piece[1], ...)])})

        for_each(write, list(array.pieces(())), MAX_CHUNK)

    def _note(self, sums: Mapping[str, bytes]) -> None:
        if self.variables["status"].has_checksums:
            self._log.append(sums)

    def widen(self, job: Job, model: Model) -> None:
        """Make room for the labels that the model has gained. The metadata change last, and all at once."""
        finished = self.finished()
        for name, variable in variables(job, model).items():
            before = self.variables[name]
            self.metadata[self.folder(name)] = {**before.metadata, "shape": list(variable.shape)}
            self.variables[name] = array = self.array(name)
            for region in finished if array.shape != before.shape else ():
                for file in dict(array.pieces(region)).keys() - dict(before.pieces(region)).keys():
                    self._note({file: array.save(file, np.full(array.chunk, array.fill, array.dtype), self.durable)})
        for name, label in coordinates(job, model).items():
            if name in model.axes:
                self.metadata[self.folder(name)] = coordinate_metadata(label, grows=True)
                self._write_labels(name, label.values)
        self.plan |= model_plan(model)
        self.annotate({"plan": json.dumps(self.plan)})
        self._repeat_metadata()

    def annotate(self, attributes: Mapping[str, Any]) -> None:
        """None removes an attribute."""
        if all(self.attributes.get(key) == value for key, value in attributes.items()):
            return
        self.attributes = {key: value for key, value in {**self.attributes, **attributes}.items() if value is not None}
        stale = [name for name, one in self.metadata.items() if is_mark(name, one.get("attributes", {}))]
        for name in stale:
            del self.metadata[name]
            shutil.rmtree(self.path / name, ignore_errors=True)
        if self.attributes["complete"] and self.variables["status"].has_checksums:
            # A mark is all fill value, so it has no chunks.
            for name, mark in marks(self.attributes, self.dimensions, self.shape).items():
                self.metadata[name] = variable_metadata(mark, self.chunk)
                save_json(self.path / name / "zarr.json", self.metadata[name])
        self._save_root()


def _corner(region: Region) -> Shape:
    return tuple(part.start for part in region)
