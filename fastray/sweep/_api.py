"""The public functions. They import their machinery on first use, which keeps `import fastray` light."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastray._core import checks

if TYPE_CHECKING:
    import xarray as xr


def sweep(
    model: str | Callable[..., Any],
    parameters: Any,
    store: str | os.PathLike[str] | None = None,
    client: Any = None,
    *,
    outputs: Sequence[str] | None = None,
    length_unit: str | None = None,
    units: Mapping[str, str] | None = None,
    vectorized: bool | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
    extend: bool = False,
) -> "xr.Dataset":
    """Compute a model over a grid or a list of designs.

    A design that is invalid, fails or misses its tolerance gets a status and a reason, and the sweep goes on.

    Parameters
    ----------
    model : str or callable
        The name of a built-in model, such as "modes", "cone" or "lens", or a function that takes the parameters as
        keywords and returns a number, an array, or a dict or named tuple of them. A DataArray is aligned by its labels.
    parameters : dict, list of dict or pandas.DataFrame
        A dict is a grid: each 1-D sequence in it is an axis, and each other value is fixed. A list of dicts or a
        table has one design a row. Values may be Pint quantities, or for a built-in model text such as "94 GHz".
    store : path-like, optional
        A Zarr store that is written chunk by chunk. The same call takes up an interrupted one, and refuses that
        of another job.
    client : distributed.Client or str, optional
        A Dask client, or a scheduler's address, on which the chunks are computed.
    outputs : sequence of str, optional
        For a built-in model, the results to compute in place of its usual ones.
    length_unit : str, optional
        For a built-in model, the unit of lengths given as bare numbers, and of the results.
    units : dict of str, optional
        Units by name, of parameters given as bare numbers and of your own function's results.
    vectorized : bool, optional
        Whether your function takes 1-D arrays with one element a design. By default it is tried both ways on three
        designs, and gets arrays if that gives the same results.
    chunk_size : int, optional
        The most designs that are computed and saved together. The default depends on the job alone, and a store
        keeps the size that it was begun with.
    progress : bool, default False
        Show a progress bar on standard error.
    extend : bool, default False
        Let the axes of the job in `store`, or its list of designs, have gained values. Only the new designs are
        computed, and every stored value must still be there. What you added to the store stays.

    Returns
    -------
    xarray.Dataset
        One variable for each result, with `status` (0 is ok) and `reason`, over the axes of the grid or the
        dimension `design`. The attribute `summary` counts the statuses and reasons. A store of over 100 MB is
        read only as it is used.

    Raises
    ------
    ValueError
        If a parameter is unknown or missing, the sweep is too large, or `store` holds something else.

    Examples
    --------
    >>> data = sweep("modes", {"radius": [0.2, 0.3], "index": 1.6, "wavelength": 1.0})
    >>> data.n_eff.dims
    ('radius',)
    """
    from fastray.sweep.engine import run
    from fastray.sweep.models import columns_for, make_job

    if chunk_size is not None:
        chunk_size = checks.single("chunk_size", checks.integer("chunk_size", chunk_size, 1, 2**24))
    path = None if store is None else _local_path("store", store)
    if path is not None and path.suffix.lower() in (".nc", ".csv"):
        raise ValueError(f"store must name a Zarr folder, but is {path}: pass the result to export() for that file")
    if extend and path is None:
        raise ValueError("extend=True needs store=, the stored sweep to add to")
    columns = columns_for(model, parameters)
    job = make_job(model, columns, outputs=outputs, length_unit=length_unit, units=units, vectorized=vectorized)
    bar: Any = nullcontext()
    if progress:
        from fastray._core import progress_bar

        bar = progress_bar(job.model.name, job.space.size)
    with bar as report:
        return run(job, path, client, chunk_size, report, extend)


def export(result: "xr.Dataset | str | os.PathLike[str]", path: str | os.PathLike[str]) -> None:
    """Write a sweep's result to a netCDF or a CSV file.

    The file is written piece by piece, in little memory, and replaces an older one only when it is whole. A complex
    variable becomes two, `NAME_real` and `NAME_imag`. A symbolic link stays, and its target is written.

    Parameters
    ----------
    result : xarray.Dataset or path-like
        What `sweep` returned, a selection from it, or the path of a store.
    path : path-like
        The file to write, ending in ".nc" or ".csv".

    Raises
    ------
    ValueError
        If a chunk of the store is missing or damaged.
    """
    from fastray.sweep.store import as_dataset, write

    write(as_dataset(result), _local_path("path", path))


def _local_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, but is a {type(value).__name__}")
    if "://" in str(value):
        raise ValueError(f"{name} must be a path on this machine, but is {value}")
    return Path(value).expanduser()
