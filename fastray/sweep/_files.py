"""Writes a file so that it is either whole or as it was before."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, tag: str = "") -> Iterator[Path]:
    """A draft to write, which takes the place of `path` on success. Writers that may overlap need different tags."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}{tag}.partial")
    try:
        yield draft
        # Without this, a power cut can leave the new name on an empty file.
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
