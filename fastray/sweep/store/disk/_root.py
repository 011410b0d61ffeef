"""The store's `zarr.json`, which says what every number means. Zarr gives it no checksum, so a copy of it has one.

Where the two differ, the copy holds, but for what a user has added or changed with Zarr or xarray.
"""

import json
from pathlib import Path
from typing import Any

from fastray._core import replacing
from fastray.sweep.store._format import FORMAT_VERSION, is_own_attribute
from fastray.sweep.store.disk._checksums import LOG, checksum

COPY = LOG.with_name("root.copy")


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
