"""One array in Zarr's format 3: each chunk is a file, compressed by Blosc and closed by a CRC-32C checksum.

Chunks go straight to the codecs, on the caller's thread. Zarr's own pipeline copies each several times, on one event
loop, and reads a file that is missing as a chunk of fill values.
"""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import NDArray

from fastray._core import FastrayWarning, Ints, Shape, in_threads, replacing, warn_where
from fastray.sweep.inputs import Region, region_shape, regions
from fastray.sweep.store._format import StoreError
from fastray.sweep.store.disk._checksums import ChecksumLog, checksum

# As Zarr sets it. Blosc's own threads share one lock, and do not survive a fork.
numcodecs.blosc.use_threads = False
_BLOSC = {"cname": "lz4", "clevel": 5, "blocksize": 0}
_COMPRESSOR = numcodecs.Blosc(**_BLOSC, shuffle=numcodecs.Blosc.SHUFFLE)
_WORTH_A_THREAD = 2**16


class DamageError(StoreError):
    def __init__(self, file: object, fault: str = "damaged") -> None:
        super().__init__(file, fault)

    def __str__(self) -> str:
        return f"{self.args[0]} is {self.args[1]}: run the sweep again on this store to repair it"


def array_metadata(
    dimensions: Sequence[str], shape: Shape, chunk: Shape, dtype: Any, fill: Any, attributes: dict[str, Any]
) -> dict[str, Any]:
    dtype = np.dtype(dtype)
    text = dtype.kind in "UOT"
    order = {"configuration": {"endian": "little"}} if dtype.itemsize > 1 else {}
    fills = {"f": "NaN", "c": ["NaN", "NaN"], "b": False, "i": fill, "u": fill}
    return {
        "shape": list(shape),
        "data_type": "string" if text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(1, size) for size in chunk]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": fills.get(dtype.kind, ""),
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if text else {"name": "bytes", **order},
            {
                "name": "blosc",
                "configuration": {"typesize": 1 if text else dtype.itemsize, **_BLOSC, "shuffle": "shuffle"},
            },
            {"name": "crc32c"},
        ],
        "attributes": attributes,
        "dimension_names": list(dimensions),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


class Array:
    """A `region` is one chunk along the first dimensions. Any further dimensions come whole."""

    def __init__(self, folder: Path, metadata: dict[str, Any], log: ChecksumLog) -> None:
        self.folder, self.metadata, self._log, self._last_folder = folder, metadata, log, ""
        self.dimensions: tuple[str, ...] = tuple(metadata.get("dimension_names") or ())
        self.shape: Shape = tuple(metadata["shape"])
        self.chunk: Shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        self.dtype = np.dtype(object if metadata["data_type"] == "string" else metadata["data_type"]).newbyteorder("<")
        # Stores of format version 1 have none.
        self.has_checksums = metadata["codecs"][-1]["name"] == "crc32c"
        fill = metadata["fill_value"]
        self.fill = complex(*map(float, fill)) if isinstance(fill, list) else np.array(fill, self.dtype).item()

    def file(self, index: Sequence[int]) -> str:
        """Text, since pathlib's work on each file would hold Python's lock for longer than all the rest."""
        return os.sep.join([str(self.folder), "c", *map(str, index)])

    def pieces(self, region: Region) -> Iterator[tuple[str, Region]]:
        """The files of a region, each with the part of the region's values that it holds."""
        first = len(region)
        for own in regions(self.shape[first:], self.chunk[first:]) if first < len(self.shape) else [()]:
            index = [part.start // step for part, step in zip((*region, *own), self.chunk, strict=True)]
            yield self.file(index), (*(slice(0, size) for size in region_shape(region)), *own)

    def write(self, region: Region, values: NDArray[Any], durable: bool = False) -> dict[str, bytes]:
        """Returns the checksum of each file, for the log."""
        return {file: self.save(file, np.asarray(values[part]), durable) for file, part in self.pieces(region)}

    def _encoded(self, values: NDArray[Any]) -> bytes:
        if values.shape != self.chunk:
            padded = np.full(self.chunk, self.fill, self.dtype)
            padded[tuple(map(slice, values.shape))] = values
            values = padded
        flat = np.ascontiguousarray(values, self.dtype).reshape(-1)
        return _COMPRESSOR.encode(numcodecs.VLenUTF8().encode(flat.copy()) if self.dtype == object else flat)

    def save(self, file: str, values: NDArray[Any], durable: bool = False) -> bytes:
        """A checksum shows what a power cut has spoilt, so only a file without one must wait for the disk."""
        content = self._encoded(values)
        parts = (content, checksum(content) if self.has_checksums else b"")
        if self.has_checksums and not durable:
            # The quick way, which fails where Windows needs a second try.
            folder, _, name = file.rpartition(os.sep)
            with suppress(OSError):
                if folder != self._last_folder:
                    os.makedirs(folder, exist_ok=True)
                    self._last_folder = folder
                _write(quick := f"{folder}{os.sep}.{name}.partial", parts)
                os.replace(quick, file)
                return parts[1]
        with replacing(Path(file), durable=durable or not self.has_checksums) as draft:
            _write(draft, parts)
        return parts[1]

    def _content(self, file: str) -> bytes:
        try:
            with open(file, "rb", buffering=0) as opened:
                content = opened.read()
        except (FileNotFoundError, NotADirectoryError):
            raise DamageError(file, "missing") from None
        content, stored = (content[:-4], content[-4:]) if self.has_checksums else (content, None)
        # Blosc's header holds the length of its content, and Blosc may read one that is too short without complaint.
        if len(content) < 16 or int.from_bytes(content[12:16], "little") != len(content):
            raise DamageError(file, "cut short or damaged")
        if stored is not None and stored != checksum(content):
            raise DamageError(file, "damaged, as its checksum shows")
        size = int.from_bytes(content[4:8], "little")
        if self.dtype != object and size != math.prod(self.chunk) * self.dtype.itemsize:
            raise DamageError(file, "a chunk of another array")
        if stored is not None and not self._log.allows(file, stored):
            self._judge_replaced(file, content, stored)
        return content

    def _judge_replaced(self, file: str, content: bytes, stored: bytes) -> None:
        """Zarr may have written the same values again in other bytes, or values that a user changed on purpose."""
        ours = checksum(self._encoded(self._decoded(file, content)))
        if self._log.allows(file, ours):
            return
        if owner := self._log.owner(stored) or self._log.owner(ours):
            raise DamageError(file, f"the chunk that was written as {owner}")
        reason = f"{file} holds other values than the sweep wrote: if you did not change them, delete it and run again"
        warn_where(True, FastrayWarning, reason)

    def load(self, file: str) -> NDArray[Any]:
        return self._decoded(file, self._content(file))

    def _decoded(self, file: str, content: bytes) -> NDArray[Any]:
        text = self.dtype == object
        try:
            raw = numcodecs.blosc.decompress(content)
            return (numcodecs.VLenUTF8().decode(raw) if text else np.frombuffer(raw, self.dtype)).reshape(self.chunk)
        except (RuntimeError, ValueError, SystemError):
            raise DamageError(file) from None

    def check(self, region: Region) -> None:
        """Raise DamageError unless the region's files are sound, as far as can be told."""
        for file, _ in self.pieces(region):
            self._content(file) if self.has_checksums else self.load(file)

    def read(self, region: Region = ()) -> NDArray[Any]:
        whole = (*region, *(slice(0, size) for size in self.shape[len(region) :]))
        return self.take([np.arange(part.start, part.stop) for part in whole])

    def take(self, places: Sequence[Ints], exists: Callable[[Shape], bool] = lambda index: True) -> NDArray[Any]:
        """The elements at every combination of these places. A chunk that does not exist yet gives the fill value."""
        out = np.empty([len(one) for one in places], self.dtype)

        def copy(runs: tuple[tuple[int, Any, Any], ...]) -> None:
            index, sources, targets = (tuple(run[field] for run in runs) for field in range(3))
            out[_outer(targets)] = self.load(self.file(index))[_outer(sources)] if exists(index) else self.fill

        for_each(copy, list(itertools.product(*map(_by_chunk, places, self.chunk))), math.prod(self.chunk))
        return out


def for_each(function: Callable[[Any], Any], chunks: Sequence[Any], chunk_size: int) -> None:
    """On threads where the chunks are large: the codecs and the disk do not hold Python's lock."""
    in_threads(function, chunks, worthwhile=chunk_size >= _WORTH_A_THREAD)


def _write(file: str | Path, parts: Sequence[bytes]) -> None:
    """By the system's own calls: making a file object, and joining the parts, would hold Python's lock."""
    handle = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0), 0o666)
    try:
        for part in parts:
            rest = memoryview(part)
            while rest:
                rest = rest[os.write(handle, rest) :]
    finally:
        os.close(handle)


def _by_chunk(places: Ints, step: int) -> list[tuple[int, Any, Any]]:
    """For each chunk along one dimension: its number, the places within it, and where these are in `places`."""
    if places.size and places[-1] - places[0] == places.size - 1 and np.all(places[1:] > places[:-1]):
        first, end = int(places[0]), int(places[-1]) + 1
        spans = [(at, max(at, first), min(at + step, end)) for at in range(first - first % step, end, step)]
        return [(at // step, slice(a - at, b - at), slice(a - first, b - first)) for at, a, b in spans]
    numbers = places // step
    order = np.argsort(numbers, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    return [(int(numbers[group[0]]), places[group] % step, group) for group in groups if group.size]


def _outer(keys: tuple[Any, ...]) -> Any:
    if all(isinstance(key, slice) for key in keys):
        return (*keys, ...)
    return np.ix_(*(np.arange(key.start, key.stop) if isinstance(key, slice) else key for key in keys))
