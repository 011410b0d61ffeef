"""Which chunk belongs where. A chunk's own CRC-32C shows damage, but not that a sound one lies in another's place.

So the checksums are also appended to a log, under their files' names. A file that the log lacks is taken as it is: its
store was begun by an earlier release, or its run was killed.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import google_crc32c

# Zarr warns of a stranger in a group's folder, but not in an array's.
LOG = Path("status", "checksums.log")


def checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(4, "little")


class ChecksumLog:
    def __init__(self, store: Path) -> None:
        self._file, self._start = store / LOG, len(str(store / "c")) - 1
        self._logged: dict[str, str] = {}
        self._bytes_read: int | None = None
        # The sound files that were met, and that the log lacks.
        self.unlogged: dict[str, bytes] = {}

    def _name(self, file: str) -> str:
        return file[self._start :].replace(os.sep, "/")

    def append(self, sums: Mapping[str, bytes]) -> None:
        """Threads may append at once. A line has a checksum too, and a break before it in case the last was torn."""
        if not sums:
            return
        named = {self._name(file): one.hex() for file, one in sums.items()}
        text = json.dumps(named, separators=(",", ":")).encode()
        with open(self._file, "ab", buffering=0) as log:
            log.write(b"\n" + checksum(text).hex().encode() + text)
        self._logged.update(named)

    def _read(self) -> None:
        with suppress(FileNotFoundError, NotADirectoryError):
            if self._file.stat().st_size != self._bytes_read:
                content, found = self._file.read_bytes(), {}
                for line in content.split(b"\n"):
                    if line[8:] and line[:8] == checksum(line[8:]).hex().encode():
                        found.update(json.loads(line[8:]))
                self._logged, self._bytes_read = found, len(content)
        self._bytes_read = self._bytes_read or 0

    def allows(self, file: str, found: bytes) -> bool:
        """Whether this is the file's last checksum in the log, or the log has none."""
        name = self._name(file)
        # Another process may have repaired the file since the log was read.
        if self._bytes_read is None or self._logged.get(name, found.hex()) != found.hex():
            self._read()
        if name not in self._logged:
            self.unlogged[file] = found
        return self._logged.get(name, found.hex()) == found.hex()

    def owner(self, found: bytes) -> str:
        """The name of a file that was written with this checksum, if any."""
        return next((name for name, one in list(self._logged.items()) if one == found.hex()), "")
