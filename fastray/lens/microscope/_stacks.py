"""A stack as a labelled array, as a TIFF file, and as a transfer function."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastray._core import Floats, ValidityWarning, checks, replacing, warn_where

if TYPE_CHECKING:
    import xarray as xr

MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "m": 1e6}
_AXES = ("z", "y", "x")


def labelled_stack(image: Floats, axes: tuple[Floats, ...], unit: str, settings: dict[str, Any]) -> "xr.DataArray":
    import xarray as xr

    coordinates = {name: (name, values, {"units": unit}) for name, values in zip(_AXES, axes, strict=True)}
    return xr.DataArray(image, coordinates, _AXES, "psf", {"long_name": "intensity", **settings})


def _steps(stack: Any, argument: str = "stack") -> tuple[dict[str, float], str]:
    """The step along each of the stack's axes, in the order z, y, x, and their unit."""
    import xarray as xr

    checks.instance(argument, stack, xr.DataArray)
    if not stack.dims or not set(stack.dims) <= set(_AXES) & set(stack.coords):
        raise ValueError(
            f"{argument} must have coordinates z, y and x or some of them, as from psf, but is over {stack.dims}"
        )
    steps, units = {}, {stack[name].attrs.get("units") for name in stack.dims}
    for name in (name for name in _AXES if name in stack.dims):
        gaps = np.diff(stack[name].values)
        if gaps.size and not (gaps[0] > 0 and np.ptp(gaps) <= 1e-6 * gaps[0]):
            raise ValueError(f"{argument}'s {name} must increase in even steps")
        steps[name] = float(gaps.mean() if gaps.size else stack.attrs.get("z_step" if name == "z" else "pixel_size", 1))
    if len(units) > 1 or not units <= set(MICROMETRES):
        raise ValueError(f"{argument}'s coordinates must all have the attribute units, one of {', '.join(MICROMETRES)}")
    return steps, units.pop()


def grid_of(like: Any, unit: str) -> tuple[list[Floats], float, float]:
    """The z, y and x of a stack or of a part of one, its step in z, and its pixel."""
    steps, own_unit = _steps(like, "like")
    if not (set(_AXES) <= set(like.coords) and {"focus", "z_step", "pixel_size"} <= set(like.attrs) and like.size):
        raise ValueError("like must be a stack from psf or a part of one, with its z, y and x and its attributes")
    if own_unit != unit:
        raise ValueError(f"like is in {own_unit}, but length_unit is {unit!r}: give the same for both stacks")
    pixels = [steps[name] for name in "yx" if like[name].size > 1] or [like.attrs["pixel_size"]]
    if not np.isclose(pixels[0], pixels[-1], rtol=1e-9, atol=0):
        raise ValueError(f"like must have square pixels, but they are {pixels[0]:g} by {pixels[1]:g}")
    axes = [np.array(like[name].values, np.float64, ndmin=1) for name in _AXES]
    return axes, steps.get("z", like.attrs["z_step"]), pixels[0]


def save_tiff(stack: "xr.DataArray", path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a stack as a 32-bit TIFF file, from which ImageJ and Fiji read the voxel size in micrometres.

    It also holds the origin of the coordinates, and a display range from 0 to the largest value.

    Parameters
    ----------
    stack : xarray.DataArray
        From `psf`, or a part of one that has y and x. Its attributes go in the image's Info.
    path : str or path
    overwrite : bool, default False
        Whether to replace a file that is there.
    """
    import tifffile

    (steps, unit), path = _steps(stack), Path(path)
    if not {"y", "x"} <= set(steps) or stack.dtype.kind == "c" or not stack.size:
        raise ValueError(f"stack must be real and have y and x, but is {stack.dtype} over {dict(stack.sizes)}")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists: pass overwrite=True to replace it")
    sizes = {name: step * MICROMETRES[unit] for name, step in ({"z": stack.attrs.get("z_step", 1.0)} | steps).items()}
    notes = "".join(f"{name} = {value}\n" for name, value in {**stack.attrs, "length_unit": unit}.items())
    image = stack.transpose(*steps).values.astype(np.float32)
    finite = image[np.isfinite(image)]
    metadata = {"axes": "ZCYXS", "unit": "micron", "spacing": sizes["z"], "Info": notes}
    metadata |= {"min": float(finite.min(initial=0)), "max": float(finite.max(initial=0))}
    # ImageJ counts the origin in voxels from the first.
    first = {name: stack[name].values.flat[0] for name in _AXES if name in stack.coords}
    metadata |= {
        f"{name}origin": round(0.0 - start * MICROMETRES[unit] / sizes[name], 9) for name, start in first.items()
    }
    with replacing(path.resolve()) as draft:
        # With every axis spelled out, a short one cannot be taken for a pixel's colours.
        pages = image.reshape(-1, 1, *image.shape[-2:], 1)
        tifffile.imwrite(draft, pages, imagej=True, resolution=(1 / sizes["x"], 1 / sizes["y"]), metadata=metadata)


def transfer_function(stack: "xr.DataArray") -> "xr.DataArray":
    """The optical transfer function: Σ stack × exp(−2πi f·r), over its value at f = 0. Its modulus is the MTF.

    Parameters
    ----------
    stack : xarray.DataArray
        From `psf`, or one plane or line of that.

    Returns
    -------
    xarray.DataArray
        Complex, over the spatial frequencies fz, fy and fx in cycles per length unit, with 0 in the middle.

    Warns
    -----
    ValidityWarning
        If the pixels or the planes are too far apart for the objective, so that frequencies are aliased.
    """
    import xarray as xr

    (steps, unit), coordinates = _steps(stack), {}
    values = np.fft.fftn(stack.transpose(*steps).values)
    if not abs(values.item(0)) > 0:
        raise ValueError("stack must have a sum that is finite and not zero")
    values /= values.item(0)
    for axis, (name, step) in enumerate(steps.items()):
        frequency = np.fft.fftfreq(stack.sizes[name], step)
        values *= np.exp(-2j * np.pi * frequency * stack[name].item(0)).reshape(-1, *[1] * (len(steps) - 1 - axis))
        coordinates[f"f{name}"] = f"f{name}", np.fft.fftshift(frequency), {"units": f"1/{unit}"}
        if stack.sizes[name] > 1 and step > (nyquist := _nyquist_step(stack.attrs, name)) * (1 + 1e-9):
            reason = f"the stack is too coarse along {name}, so its transfer function is aliased"
            warn_where(True, ValidityWarning, reason, f"it needs a step of {nyquist:.3g} {unit} or less")
    attributes = stack.attrs | {"long_name": "optical transfer function"}
    return xr.DataArray(np.fft.fftshift(values), coordinates, list(coordinates), "otf", attributes)


def _nyquist_step(settings: dict[Any, Any], axis: str) -> float:
    if not {"na", "immersion", "wavelength"} <= set(settings):
        return np.inf
    na, index = settings["na"], settings["immersion"]
    cycles = sum(1 / settings.get(name, np.inf) for name in ("wavelength", "excitation_wavelength"))
    return float(1 / (2 * cycles * (index - np.sqrt(index**2 - na**2) if axis == "z" else 2 * na)))
