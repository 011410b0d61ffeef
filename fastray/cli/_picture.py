"""Saves the picture of a result."""

import os
from pathlib import Path

import xarray as xr

from fastray.plot._result import result
from fastray.sweep._files import replacing


def save_picture(data: xr.Dataset | Path, path: Path, variable: str | None = None) -> None:
    figure = result(data, variable)
    with replacing(path, f".{os.getpid()}") as draft:
        figure.savefig(draft, format=path.suffix[1:].lower() or "png")
