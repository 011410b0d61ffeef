"""A result as a netCDF file, written a block at a time, and back."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastray.sweep.store._format import blocks, output_names, real_parts, require_new

_BLOCK = 2**21
# Blanks divide the names in the attribute `coordinates`, so those with a blank are listed as JSON in this one.
_SPACED = "coordinates_with_blanks"
# The netCDF library is not thread-safe.
_in_use = threading.Lock()


def _library_finds(path: Path) -> bool:
    """On Windows the netCDF library reads a path in the local code page, and is given it in UTF-8."""
    return sys.platform != "win32" or str(path.absolute()).isascii()


@contextmanager
def _created(path: Path) -> Iterator[Any]:
    import netCDF4

    direct = _library_finds(path)
    with _in_use:
        try:
            file = netCDF4.Dataset(path, "w") if direct else netCDF4.Dataset("export.nc", "w", memory=1)
            try:
                yield file
            finally:
                content = file.close()
        except RuntimeError as error:
            if not str(error).startswith("NetCDF"):
                raise
            cause = ", perhaps because the disk is full" if "HDF" in str(error) else ""
            raise OSError(f"cannot write the netCDF file in {path.parent}{cause}: {error}") from error
    if not direct:
        path.write_bytes(content)


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    with _created(path) as file:
        for dimension, size in data.sizes.items():
            file.createDimension(dimension, size)
        others = []
        for name in dict.fromkeys([*data.coords, *output_names(data), *data.data_vars]):
            variable = data.variables[name]
            for part, empty in real_parts(str(name), np.empty(0, variable.dtype)).items():
                kind = empty.dtype.kind
                require_new(part, file.variables)
                created = file.createVariable(
                    part,
                    str if kind in "UOT" else "i1" if kind == "b" else f"{kind}{empty.itemsize}",
                    variable.dims,
                    fill_value=False,
                )
                # The attribute by which xarray restores booleans.
                created.setncatts({**variable.attrs, **({"dtype": "bool"} if kind == "b" else {})})
                if part != name:
                    created.long_name = (
                        f"{'Re' if part.endswith('_real') else 'Im'} {variable.attrs.get('long_name', name)}"
                    )
                others += [part] if name in data.coords and part not in data.dims else []
            for block in blocks(variable.shape, _BLOCK):
                for part, values in real_parts(str(name), variable[block].values).items():
                    file[part][block or ...] = values.astype(object) if values.dtype.kind in "UT" else values
        spaced = [name for name in others if len(name.split()) > 1]
        lists = {"coordinates": " ".join(name for name in others if name not in spaced)}
        lists[_SPACED] = json.dumps(spaced, ensure_ascii=False) if spaced else ""
        file.setncatts({**data.attrs, **{key: text for key, text in lists.items() if text}})


def read_netcdf(path: Path) -> xr.Dataset:
    import netCDF4

    file = netCDF4.Dataset(path) if _library_finds(path) else netCDF4.Dataset("export.nc", memory=path.read_bytes())
    source = xr.backends.NetCDF4DataStore(file)
    # xarray would give every text the width of the longest.
    variables, attributes = source.load()
    for variable in variables.values():
        if variable.encoding.get("dtype") is str:
            del variable.encoding["dtype"]
    data = xr.decode_cf(xr.Dataset(variables, attrs=attributes), decode_times=False, decode_timedelta=False)
    parameters = json.loads(data.attrs.get("job", "{}")).get("parameters", ())
    labels = [name for name in (*json.loads(data.attrs.pop(_SPACED, "[]")), *parameters) if name in data.data_vars]
    results = [name for name in json.loads(data.attrs.get("outputs", "[]")) if name in data.coords]
    arranged = data.set_coords(labels).reset_coords([name for name in results if name not in data.dims])
    arranged.set_close(source.close)
    return arranged
