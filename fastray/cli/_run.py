"""The command `fastray run`."""

import shutil
import statistics
from pathlib import Path

import typer

from fastray.cli._compiling import announcing_compilation
from fastray.sweep._engine import run
from fastray.sweep._errors import byte_size
from fastray.sweep._estimate import estimate
from fastray.sweep._export import SUFFIXES, write
from fastray.sweep._job import Job
from fastray.sweep._job_file import read_job
from fastray.sweep._progress import progress_bar
from fastray.sweep._space import regions
from fastray.sweep._store import Store, is_vacant

_RESUME = "Finished chunks are kept in {}. Run the same command to go on."


def run_job_file(path: Path, outputs: list[Path], store: Path | None, scheduler: str | None, dry_run: bool) -> None:
    job, inputs = read_job(path)
    store, exports = _destinations(path, outputs, store, inputs)
    if dry_run:
        with announcing_compilation(job.model.name):
            _describe(job, store, exports)
        return
    for export in exports:
        export.parent.mkdir(parents=True, exist_ok=True)
    try:
        with announcing_compilation(job.model.name), progress_bar(job.model.name, job.space.size) as progress:
            data = run(job, store, scheduler, progress=progress)
        typer.echo(data.attrs["summary"])
        for export in exports:
            write(data, export)
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. {_RESUME.format(store) if store.is_dir() else ''}", err=True)
        raise typer.Exit(130) from None
    except (OSError, MemoryError) as error:
        if store.is_dir():
            error.add_note(_RESUME.format(store))
        raise
    typer.echo(f"Wrote {', '.join(map(str, [store, *exports]))}")
    if data.attrs["count_invalid"] + data.attrs["count_failed"] == job.space.size:
        raise ValueError(f"no design has a result. {data.attrs['summary'].splitlines()[1].strip()}")


def _destinations(job: Path, outputs: list[Path], store: Path | None, inputs: list[Path]) -> tuple[Path, list[Path]]:
    """The store and the exports, checked now rather than after the night's run."""
    exports = []
    for output in outputs:
        if output.suffix.lower() == ".zarr" and store is None:
            store = output
        elif output.is_dir() and output.suffix.lower() not in (*SUFFIXES, ".zarr"):
            exports.append(output / f"{job.stem}.nc")
        elif output.suffix.lower() not in SUFFIXES or output.is_dir():
            raise ValueError(f"--output must be a file that ends in {' or '.join(SUFFIXES)}, but is {output}")
        else:
            exports.append(output)
    if store is None:
        exports = exports or [Path(f"{job.stem}.nc")]
        store = exports[0].with_suffix(".zarr")
    elif store.suffix.lower() in SUFFIXES:
        raise ValueError(f"--store must name a Zarr folder, but is {store}: pass that file as --output")
    for export in exports:
        if export.exists() and any(export.samefile(one) for one in inputs):
            raise ValueError(f"{export} is an input of this job: choose another --output")
    return store, exports


def _finished_share(job: Job, path: Path) -> float:
    """It refuses the store of another job, as the run would."""
    if is_vacant(path):
        return 0.0
    store = Store(path, job)
    return statistics.fmean(map(store.has, regions(job.space.shape, store.chunk)))


def _describe(job: Job, store: Path, exports: list[Path]) -> None:
    done, cost = _finished_share(job, store), estimate(job)
    axes = " × ".join(f"{size:,} {name}" for name, size in zip(job.space.dimensions, job.space.shape, strict=True))
    free = shutil.disk_usage(next(folder for folder in store.resolve().parents if folder.exists())).free
    typer.echo(f"Model:   {job.model.name}, giving {', '.join(job.model.outputs)}")
    typer.echo(f"Points:  {job.space.size:,} ({axes or 'no axis'}) in {cost.chunks:,} chunk{'s' * (cost.chunks > 1)}")
    typer.echo(f"Disk:    {byte_size(cost.stored_bytes)} before compression for {store}; {byte_size(free)} is free")
    for export in exports:
        # A number takes 8 bytes in netCDF and about 20 characters in CSV, where each row repeats the parameters.
        text = 2.5 * cost.stored_bytes + 10 * job.space.size * len(job.space.columns)
        typer.echo(
            f"         about {byte_size(text if export.suffix.lower() == '.csv' else cost.stored_bytes)} for {export}"
        )
    left = duration(cost.seconds * (1 - done))
    typer.echo(f"Time:    about {left} of computing on this machine, judged from sample chunks")
    if done:
        typer.echo(f"         {done:.0%} of the chunks are in {store} already")
    for reason in cost.reasons[:5]:
        typer.echo(f"Some sampled designs have no result: {reason}")


def duration(seconds: float) -> str:
    unit, length = next(
        (pair for pair in (("days", 86_400), ("h", 3600), ("min", 60)) if seconds >= 2 * pair[1]), ("s", 1)
    )
    return f"{seconds / length:,.0f} {unit}" if seconds >= 10 * length else f"{seconds / length:.2g} {unit}"
