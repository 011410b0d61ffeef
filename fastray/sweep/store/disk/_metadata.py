"""A store's `zarr.json`: the metadata of each array, the folder that it lies in, and the plan of the run.

Zarr gives that file no checksum, so a copy of it has one. Where the two differ, the copy holds, but for what a user has
added or changed with Zarr or xarray.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fastray._core import Shape, replacing
from fastray.sweep.inputs import MAX_CHUNK
from fastray.sweep.models import Job, Model
from fastray.sweep.store._format import (
    FORMAT_VERSION,
    Coordinate,
    Variable,
    coordinates,
    is_own_attribute,
    opening_attributes,
    variables,
)
from fastray.sweep.store.disk._array import array_metadata
from fastray.sweep.store.disk._checksums import LOG, checksum

_LABELS_IN_A_CHUNK = 1024
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|\.$|^(?:con|prn|aux|nul|com\d|lpt\d)(?=\.|$)', re.IGNORECASE)
COPY = LOG.with_name("root.copy")


def root_metadata(job: Job, model: Model, chunk: Shape, fingerprint: Mapping[str, str]) -> dict[str, Any]:
    """The store's `zarr.json`. It repeats the metadata of every array, so that one rename changes them all."""
    labels, results = coordinates(job, model), variables(job, model)
    folders = _folders(["status", "reason", *labels, *results])
    arrays = {name: coordinate_metadata(label, name in model.axes) for name, label in labels.items()}
    for name, variable in results.items():
        own = variable.shape[len(chunk) :]
        # An axis of labels may grow, and each file that it gains is written for every chunk.
        grows = len(own) == 1 and variable.dimensions[-1] in model.axes
        arrays[name] = variable_metadata(variable, chunk + ((max(4, *own),) if grows else own))
    plan = {"chunk": chunk, **model_plan(model), "fingerprint": fingerprint, "folders": folders}
    # Blanks divide the names in this attribute.
    others = [folders.get(name, name) for name, label in labels.items() if label.dimensions != (name,)]
    others = [name for name in others if len(name.split()) == 1]
    return {
        "attributes": {
            **opening_attributes(job, model),
            "plan": json.dumps(plan),
            **({"coordinates": " ".join(others)} if others else {}),
        },
        "zarr_format": 3,
        "consolidated_metadata": {
            "kind": "inline",
            "must_understand": False,
            "metadata": {folders.get(name, name): metadata for name, metadata in arrays.items()},
        },
        "node_type": "group",
    }


def model_plan(model: Model) -> dict[str, Any]:
    outputs = {name: output._asdict() for name, output in model.outputs.items()}
    return {"calling": model.calling, "outputs": outputs, "axes": model.axes, "axis_units": model.axis_units}


def coordinate_metadata(label: Coordinate, grows: bool) -> dict[str, Any]:
    shape = label.values.shape
    chunk = tuple(_LABELS_IN_A_CHUNK if grows else min(size, MAX_CHUNK) for size in shape)
    return array_metadata(label.dimensions, shape, chunk, label.values.dtype, 0, label.attributes)


def variable_metadata(one: Variable, chunk: Shape) -> dict[str, Any]:
    return array_metadata(one.dimensions, one.shape, chunk, one.dtype, one.fill, one.attributes)


def _folders(names: Iterable[str]) -> dict[str, str]:
    """Another name for each array whose own would not do on every disk, as `R` beside `r` where case is ignored."""

    def as_seen(name: str) -> str:
        return unicodedata.normalize("NFD", name).casefold()

    names = list(dict.fromkeys(names))
    wanted, taken, folders = set(map(as_seen, names)), {"zarr.json"}, {}
    for name in names:
        folder, number = name, 1
        if as_seen(name) in taken or _NOT_ON_WINDOWS.search(name):
            while as_seen(folder) in taken | wanted:
                number += 1
                folder = f"{_NOT_ON_WINDOWS.sub('x', name)}_{number}"
            folders[name] = folder
        taken.add(as_seen(folder))
    return folders


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        found = json.loads(content)
    except ValueError:
        return {}
    return found if isinstance(found, dict) and isinstance(found.get("attributes", {}), dict) else {}


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""


def read_json(file: Path) -> dict[str, Any]:
    """What a `zarr.json` holds, and nothing if it is missing or garbled."""
    return _parsed(_content(file))


def save_json(file: Path, content: Any) -> None:
    """Leaves a file as it is if that says the same, since its time tells a reader that the store is the same."""
    if json.dumps(read_json(file)) != json.dumps(content):
        _save(file, json.dumps(content).encode(), durable=False)


def _save(file: Path, content: bytes, durable: bool) -> None:
    if _content(file) != content:
        with replacing(file, durable=durable) as draft:
            draft.write_bytes(content)


def read_root(path: Path) -> dict[str, Any]:
    root, content = read_json(path / "zarr.json"), _content(path / COPY)
    copy = _parsed(content[:-4]) if content[-4:] == checksum(content[:-4]) else {}
    version = root.get("attributes", {}).get("format_version")
    if not copy or copy == root or (isinstance(version, int) and version > FORMAT_VERSION):
        return root
    arrays, listed = copy["consolidated_metadata"]["metadata"], root.get("consolidated_metadata")
    listed = listed.get("metadata") if isinstance(listed, dict) else None
    # Zarr changes an array's metadata in two files, and damage in one.
    for file in path.glob("*/zarr.json") if isinstance(listed, dict) else ():
        if (own := read_json(file)) and own == listed.get(file.parent.name):  # type: ignore[union-attr]
            arrays[file.parent.name] = own
    return copy | {"attributes": _attributes(root.get("attributes", {}), copy["attributes"])}


def _attributes(found: dict[str, Any], copied: dict[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in copied.items() if is_own_attribute(key)}
    # While the plan is there, the attributes were not replaced as a whole, so one that is gone was deleted.
    merged = (found if "plan" in found else copied | found) | own
    labels = f"{copied.get('coordinates', '')} {found.get('coordinates', '')}".split()
    return merged | ({"coordinates": " ".join(dict.fromkeys(labels))} if labels else {})


def save_root(path: Path, root: dict[str, Any], with_copy: bool) -> None:
    """The copy changes last. It alone must then wait for the disk."""
    content = json.dumps(root).encode()
    _save(path / "zarr.json", content, durable=not with_copy)
    if with_copy:
        _save(path / COPY, content + checksum(content), durable=True)
