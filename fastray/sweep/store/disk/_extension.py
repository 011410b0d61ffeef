"""A store is extended by writing a new one beside it, which takes its place once it is complete."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import Ints, Shape, rename
from fastray.sweep.inputs import Region, region_shape
from fastray.sweep.store._format import is_mark
from fastray.sweep.store.disk._additions import carry_over
from fastray.sweep.store.disk._root import read_json
from fastray.sweep.store.disk._store import Store, is_vacant


class Earlier:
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


def put_in_place(extension: Store, earlier: Earlier) -> None:
    path = earlier.store.path
    carry_over(Store(path), extension, earlier.places)
    rename(path, _retired(path))
    tidy(path)


def tidy(path: Path) -> None:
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
    if is_vacant(path):
        shutil.rmtree(draft_of(path), ignore_errors=True)


def _attributes(folder: Path) -> Any:
    return read_json(folder / "zarr.json").get("attributes", {})
