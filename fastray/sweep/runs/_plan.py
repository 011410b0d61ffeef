"""A job file's run: the job and its destinations, what it will take, and the steps to the exported files."""

import math
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from fastray.sweep.engine import Estimate, Progress, estimate, run
from fastray.sweep.inputs import region_shape
from fastray.sweep.models import Job, load_job
from fastray.sweep.store import SUFFIXES, backup_for, replacement_note, write


class Plan(NamedTuple):
    job: Job
    store: Path
    exports: list[Path]
    extend: bool = False

    def compute(self, scheduler: str | None, progress: Progress) -> xr.Dataset:
        for export in self.exports:
            export.parent.mkdir(parents=True, exist_ok=True)
        return run(self.job, self.store, scheduler, progress=progress, extend=self.extend)

    def export(self, data: xr.Dataset, say: Callable[[str], None]) -> None:
        """No file is replaced unsaid, and one that a run could not make again is kept under another name."""
        for export in self.exports:
            backup = backup_for(export)
            if note := replacement_note(export, backup):
                say(note)
            write(data, export, backup)


def plan_job_file(path: Path, outputs: list[Path], store: Path | None, extend: bool = False) -> Plan:
    """Read and bind a job file. Its destinations are checked now, rather than after the night's run."""
    job = load_job(path)
    exports = []
    for output in outputs:
        if output.suffix.lower() == ".zarr" and store is None:
            store = output
        elif output.is_dir() and output.suffix.lower() not in (*SUFFIXES, ".zarr"):
            exports.append(output / f"{path.stem}.nc")
        elif output.suffix.lower() not in SUFFIXES or output.is_dir():
            raise ValueError(f"--output must be a file that ends in {' or '.join(SUFFIXES)}, but is {output}")
        else:
            exports.append(output)
    if store is None:
        exports = exports or [Path(f"{path.stem}.nc")]
        store = exports[0].with_suffix(".zarr")
    elif store.suffix.lower() in SUFFIXES:
        raise ValueError(f"--store must name a Zarr folder, but is {store}: pass that file as --output")
    for export in exports:
        if export.exists() and any(export.samefile(one) for one in job.files):
            raise ValueError(f"{export} is an input of this job: choose another --output")
    return Plan(job, store, exports, extend)


class Forecast(NamedTuple):
    cost: Estimate
    # The share of the designs that are in the store already.
    done: float
    free_bytes: int
    export_bytes: dict[Path, float]


def forecast(plan: Plan) -> Forecast:
    """It refuses the store of another job, as the run would."""
    done, cost, space = _finished_share(plan), estimate(plan.job), plan.job.space
    free = shutil.disk_usage(next(folder for folder in plan.store.resolve().parents if folder.exists())).free
    # A number takes 8 bytes in netCDF and about 20 characters in CSV, where each row repeats the parameters.
    text = 2.5 * cost.stored_bytes + 10 * space.size * len(space.columns)
    sizes = {path: text if path.suffix.lower() == ".csv" else cost.stored_bytes for path in plan.exports}
    return Forecast(cost, done, free, sizes)


def _finished_share(plan: Plan) -> float:
    from fastray.sweep.store.disk import Store, is_empty, matched

    if is_empty(plan.store):
        return 0.0
    store = Store(plan.store)
    matched(store, plan.job, plan.extend)
    return sum(math.prod(region_shape(part)) for part in store.finished()) / max(1, plan.job.space.size)
