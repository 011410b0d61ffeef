"""Opens the result at a path, and exports one to the file that a user names."""

import itertools
import os
from pathlib import Path
from typing import Any

import xarray as xr

from fastray._core import rename, replacing_shared
from fastray.sweep.store._csv import read_csv, write_csv
from fastray.sweep.store._format import StoreError, check_version
from fastray.sweep.store._joined import with_one_list
from fastray.sweep.store._netcdf import read_netcdf, write_netcdf

SUFFIXES = (".nc", ".csv")


def as_dataset(result: Any) -> xr.Dataset:
    """The result itself, or the one at a path."""
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value")
    if isinstance(result, xr.Dataset):
        return result
    if not isinstance(result, str | os.PathLike):
        raise TypeError(f"result must be an xarray Dataset or a path, but is a {type(result).__name__}")
    path = Path(result).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    try:
        data = _open(path)
    except StoreError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise ValueError(
            f"{path} is not the result of a sweep: give a .zarr, .nc or .csv that fastray wrote"
        ) from error
    check_version(data.attrs, path)
    return data


def _open(path: Path) -> xr.Dataset:
    if path.is_dir():
        from fastray.sweep.store.disk import open_store

        return open_store(path)
    return read_csv(path) if path.suffix.lower() == ".csv" else read_netcdf(path)


def write(data: xr.Dataset, path: Path, keep_as: Path | None = None) -> None:
    """A file that is in the way is replaced, or moved to `keep_as`, once the new one is whole."""
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"the name of an export must end in {' or '.join(SUFFIXES)}, but is {path}")
    with replacing_shared(path) as draft:
        (write_csv if path.suffix.lower() == ".csv" else write_netcdf)(with_one_list(data), draft)
        if keep_as is not None:
            rename(path.resolve(), keep_as)


def backup_for(path: Path) -> Path | None:
    """A free name for the file at `path`, unless that is empty or an earlier export, which can be made again."""
    if not path.is_file() or path.stat().st_size == 0 or _is_export(path):
        return None
    target = path.resolve() if path.is_symlink() else path
    names = (target.with_name(f"{target.name}.bak{number or ''}") for number in itertools.count())
    return next(name for name in names if not os.path.lexists(name))


def _is_export(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".csv":
            with path.open(encoding="utf-8", newline="") as file:
                header = file.readline(100_000)
            return header.startswith("\ufeff") and ",status,reason" in header
        with as_dataset(path) as data:
            return "fastray_version" in data.attrs
    except (OSError, ValueError):
        return False


def replacement_note(path: Path, kept_as: Path | None = None) -> str:
    """What to tell a user before a file of this name is written: nothing if there is none."""
    if not path.exists():
        return ""
    named = f"{path.resolve()}, to which {path} links" if path.is_symlink() else str(path)
    return f"Replacing {named}" + (f". It is no export of fastray's, so it is kept as {kept_as}" if kept_as else "")
