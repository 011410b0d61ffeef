"""The command `fastray demo`, and what it says of each bundled job's result."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numba
import numpy as np
import typer
import xarray as xr

from fastray._core import Floats
from fastray.body import Body, Part, RingSlot, solve
from fastray.cli._examples import NAMES, find_example, source
from fastray.cli._picture import save_picture
from fastray.cli._run import duration
from fastray.cli._warmup import compiling_ahead
from fastray.lens import psf
from fastray.plot import near_field, three_cuts
from fastray.sweep.engine import run
from fastray.sweep.models import load_job
from fastray.sweep.store import write


def run_demo(folder: Path, only: Sequence[str] | None) -> None:
    names = list(dict.fromkeys(map(find_example, only or NAMES)))
    folder.mkdir(parents=True, exist_ok=True)
    begun = time.perf_counter()
    typer.echo(f"Threads: {numba.get_num_threads()}. A job that runs while others compile is slower than it would be.")
    with compiling_ahead(names) as load:
        for name in names:
            load(name)
            _show(name, folder)
    typer.echo(
        f"\nDone in {duration(time.perf_counter() - begun)}. To change a job: fastray example {names[0]} > job.toml"
    )


def _show(name: str, folder: Path) -> None:
    job = load_job(source(name))
    typer.echo(f"\n{job.title}")
    start = time.perf_counter()
    data = run(job)
    seconds = time.perf_counter() - start
    typer.echo(f"  {data.attrs['summary']}")
    rate = job.space.size / seconds
    typer.echo(f"  {duration(seconds)}, or {rate:,.{int(rate < 100)}f} designs a second")
    if not data.attrs["count_invalid"] + data.attrs["count_failed"]:
        typer.echo(f"  {FINDINGS[name](data)}")
    write(data, folder / f"{name}.nc")
    save_picture(data, folder / f"{name}.png")
    typer.echo(f"  Wrote {folder / name}.nc and .png")
    if name == "depth":
        _draw_stack(folder / "depth-cuts.png")
    if name == "antenna":
        _draw_chain(folder / "antenna-chain.png")


def _draw_stack(path: Path) -> None:
    three_cuts(psf(1.3, 0.514, depth=10, shape=(65, 65, 65), z_step=0.1)).savefig(path)
    typer.echo(f"  Wrote {path}, three cuts through the focus 10 um deep")


def _draw_chain(path: Path) -> None:
    """The three papers in one solve, at 94 GHz in millimetres: a ring slot, its rod and cone, and a lens."""
    index, source, vertex, focal_length, radius = 1.45, 5.0, 35.0, 30.0, 16.0

    def face(start: float, side: int) -> Callable[[Floats], tuple[Floats, Floats]]:
        a, b = focal_length / (index + 1), focal_length * np.sqrt((index - 1) / (index + 1))
        return lambda t: (radius * t, start + side * a * (np.hypot(1, radius * t / b) - 1))

    rim = face(vertex, 1)(np.ones(1))[1].item()
    lens = [Part([face(start, side), (0, rim)], index) for start, side in ((vertex, 1), (2 * rim - vertex, -1))]
    rod, focus = Part([(0, 0), (1.1, 0), (1.1, 3), (0, 13)], index), 2 * rim - source
    solution = solve(Body([rod, *lens]), 299.792458 / 94, RingSlot(0.7), rtol=1e-2)
    near_field(solution, quantity="decibels", z=(0, focus + 15)).figure.savefig(path)
    field = np.sqrt(solution.field(0, 0, focus).intensity)
    typer.echo(f"  Wrote {path}: a ring slot, its rod and cone, and a lens, with {field:.1f} V/mm at the focus for 1 W")


def _best(data: xr.Dataset, name: str) -> xr.Dataset:
    return data.isel(data[name].argmax(...))


def _dispersion(data: xr.Dataset) -> str:
    shares = (f"{mode} in {data.guided.sel(mode=mode).mean():.0%}" for mode in data["mode"].values)
    return f"Guided: {', '.join(shares)} of the rods. The highest group index is {data.group_index.max():.3f}."


def _tube(data: xr.Dataset) -> str:
    loss = data.loss_db.isel(wavelength=int(data.loss_db.sel(mode="HE11").argmin("wavelength")))
    best, rival = loss.sel(mode="HE11"), loss.drop_sel(mode="HE11").min()
    return (
        f"HE11 loses least at {best.wavelength:.3g} {best.wavelength.units}: {best:.1f} dB/m. The next mode "
        f"loses {rival / best:.1f} times as much."
    )


def _launch(data: xr.Dataset) -> str:
    best = _best(data, "efficiency")
    return (
        f"The best ring launches {best.efficiency:.1%} of its power. Its radius is "
        f"{best.radius * best.ring_ratio:.3g} mm, and the rod's {best.radius:.3g} mm."
    )


def _rays(data: xr.Dataset) -> str:
    halved = data.sel(tip_radius=float(data.radius) / 2, method="nearest").isel(max_angle=-1)
    return (
        f"A taper to half the radius passes {halved.tip_power:.0%} of the light within {halved.max_angle:g} deg. "
        f"{data['count'] * data.bounces.sum():,.0f} bounces were traced."
    )


def _winston(data: xr.Dataset) -> str:
    power, edge = data.tip_power.sel(reflectance=1), float(data.acceptance_angle)
    inside, outside = (power.sel(angle=edge + step, method="nearest") for step in (-2, 2))
    return (
        f"A perfect wall passes {inside:.0%} of a beam at {inside.angle:g} deg, and {outside:.0%} at "
        f"{outside.angle:g} deg."
    )


def _polyrod(data: xr.Dataset) -> str:
    best = _best(data, "gain_dbi")
    return (
        f"The gain is {data.gain_dbi.min():.1f} dBi or more, and {best.gain_dbi:.1f} dBi at {best.frequency:g} GHz. "
        f"S11 stays below {data.s11_db.max():.1f} dB, and up to {data.absorbed_power.max():.1%} of the power is lost."
    )


def _depth(data: xr.Dataset) -> str:
    top, deep = data.isel(layer_1_depth=0), data.sel(layer_1_depth=10, method="nearest")
    return (
        f"At {deep.layer_1_depth:g} um the peak keeps {deep.strehl_ratio:.0%} of its intensity, falls "
        f"{-deep.focal_shift:.2f} um short, and is {deep.depth_of_focus / top.depth_of_focus:.1f} times as long."
    )


def _antenna(data: xr.Dataset) -> str:
    short, best = data.isel(length=0), _best(data, "gain_dbi")
    return (
        f"The gain goes from {short.gain_dbi:.1f} dBi at {short['length']:g} mm to {best.gain_dbi:.1f} dBi at "
        f"{best['length']:g} mm."
    )


def _focus(data: xr.Dataset) -> str:
    best = _best(data, "intensity")
    return f"The peak is {best.intensity:,.0f} times the incident intensity, at z = {best.z:.3g} {best.z.units}."


def _lens(data: xr.Dataset) -> str:
    best = _best(data, "peak_intensity")
    return (
        f"The brightest spot is {best.width_x:.3g} by {best.width_y:.3g} {best.width_x.units} wide, with a Strehl "
        f"ratio of {best.strehl_ratio:.3f}."
    )


FINDINGS: dict[str, Callable[[xr.Dataset], str]] = {
    "dispersion": _dispersion,
    "tube": _tube,
    "launch": _launch,
    "rays": _rays,
    "winston": _winston,
    "antenna": _antenna,
    "polyrod": _polyrod,
    "focus": _focus,
    "lens": _lens,
    "depth": _depth,
}
