"""Finds or makes the store that a job is to fill.

After a change that may or may not matter, a sample of the stored designs is computed again and compared.
"""

import dataclasses
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Ints
from fastray.sweep.engine._chunk import ChunkResult
from fastray.sweep.engine._runner import Runner, chunk_shape
from fastray.sweep.inputs import Region
from fastray.sweep.models import Job, Model, agree, changes
from fastray.sweep.store import FORMAT_VERSION, Status
from fastray.sweep.store.disk import ADVICE, Store, StoredResults, create, draft_of, is_empty, matched

_VERSION = "the version of fastray"
_DESIGNS = 32
_ROUNDING = 1e-9
# The release that wrote format version 1 placed a focal spot's peak no better, whatever its `rtol`.
_FIRST_SPOT_SEARCH = 2e-5
# Two solutions are compared, and a power has twice the error of its field.
_ALLOWANCE = 4
# The errors of results in these units are shares of the whole power, or of a radian, however small the result.
_OF_ORDER_ONE = ("1", "W", "rad")


class Opened(NamedTuple):
    job: Job
    store: Store
    # The store that is being extended into this one.
    earlier: StoredResults | None = None


def open_for(runner: Runner, path: Path, chunk_size: int | None, extend: bool) -> Opened:
    """The store of another job is refused, and left as it is."""
    job, before = runner.job, runner.job.fingerprint()
    if is_empty(path):
        model = runner.probed()
        # What the function changes by itself is a counter or a cache, and no part of the job.
        steady = {name: value for name, value in job.fingerprint().items() if before.get(name) == value}
        return Opened(job, create(path, job, model, chunk_shape(job, model, chunk_size), steady))
    store = Store(path)
    same, places = matched(store, job, extend)
    runner = dataclasses.replace(runner, job=same)
    recorded = _renumbered(store.plan["fingerprint"], job, places or {})
    binding, others = changes(recorded, before)
    if store.attributes.get("materials", job.materials) != job.materials:
        others.insert(0, "the entry of a material")
    if binding or (others and not reproduces(runner, store, places, others == [_VERSION])):
        raise ValueError(f"{path} holds a different job: {(binding or others)[0]} has changed. {ADVICE}")
    if places is None and not (extend and store.attributes["format_version"] < FORMAT_VERSION):
        store.refresh(same)
        return Opened(same, store)
    # The new values of an axis, and another Python's code, are the only entries that the first run could not see.
    steady = {name: value for name, value in before.items() if name in recorded or re.search(r"\d\]|^the code", name)}
    return Opened(same, _extension(runner, store, chunk_size, steady), StoredResults(store, places))


def _renumbered(fingerprint: Mapping[str, str], job: Job, places: Mapping[str, Ints]) -> dict[str, str]:
    """Entries such as "index[2]" name an object by its place on an axis."""
    moves = {
        f"{column.name}[{old}]": f"{column.name}[{new}]"
        for column in job.space.columns
        if column.dimension and column.dimension in places and column.values.dtype == object
        for new, old in enumerate(places[column.dimension].tolist())
    }
    return {re.sub(r"\S+\[\d+\]", lambda at: moves.get(at[0], at[0]), name): one for name, one in fingerprint.items()}


def _extension(runner: Runner, store: Store, chunk_size: int | None, fingerprint: Mapping[str, str]) -> Store:
    """The new store beside the old: one that an interrupted run of this job began, or an empty one."""
    job, path, draft = runner.job, draft_of(store.path), None
    with suppress(ValueError):
        begun = Store(path)
        if begun.description == job.description and begun.plan["fingerprint"] == fingerprint:
            begun.refresh(job)
            draft = begun
    if draft is None:
        shutil.rmtree(path, ignore_errors=True)
        model = _extended_model(runner, store)
        draft = create(path, job, model, chunk_shape(job, model, chunk_size), fingerprint)
    # The old store is about to be deleted.
    draft.durable = True
    return draft


def _extended_model(runner: Runner, store: Store) -> Model:
    model = store.model(runner.job)
    if not all(store.shape):
        return runner.probed()
    varied = [one.name for one in runner.job.space.columns if one.dimension]
    if runner.job.function is None or all(store.array(name).dimensions for name in varied):
        return model
    # A function that took one value of a parameter may not take an array of them.
    probed = runner.probed()
    constant = {name for name, one in probed.outputs.items() if one.constant}
    outputs = {name: one._replace(constant=name in constant) for name, one in model.outputs.items()}
    return dataclasses.replace(model, calling=probed.calling, outputs=outputs)


def reproduces(runner: Runner, store: Store, places: Mapping[str, Ints] | None, is_upgrade: bool) -> bool:
    """Computes designs from all over the finished chunks again. `is_upgrade` says that only fastray has changed."""
    job, model, finished = runner.job, store.model(runner.job), store.finished()
    random, chunks = np.random.default_rng(0), {}
    for number in np.linspace(0, len(finished) - 1, _DESIGNS).astype(int) if finished else ():
        chunks[tuple(int(random.integers(part.start, part.stop)) for part in finished[number])] = finished[number]
    parts = [_in_job(job, places, dict(zip(store.dimensions, corner, strict=True))) for corner in chunks]
    for (corner, chunk), part, outcome in zip(chunks.items(), parts, runner.outcomes(model, parts), strict=True):
        around = {name: store.read(name, chunk) for name in (*model.outputs, "status")}
        within = tuple(at - piece.start for at, piece in zip(corner, chunk, strict=True))
        stored = {name: values[(*within, ...)] for name, values in around.items()}
        before, now = stored["status"].item(), outcome.status.item()
        # A failure may have passed, and a later fastray solves designs that an earlier one did not.
        if before == Status.FAILED or (is_upgrade and before >= Status.NOT_CONVERGED):
            continue
        if outcome.axes != model.axes or (before >= Status.INVALID) != (now >= Status.INVALID):
            return False
        tolerance = max(outcome.tolerance, _own_rtol(job, part))
        if (
            tolerance
            and is_upgrade
            and store.attributes["format_version"] == 1
            and (job.function or model.name == "lens")
        ):
            tolerance = max(tolerance, _FIRST_SPOT_SEARCH)
        if job.function and not tolerance:
            if not all(agree(values, stored[name]) for name, values in outcome.values.items()):
                return False
        elif not _agree_within(max(_ALLOWANCE * tolerance, _ROUNDING), model, outcome, stored, around, is_upgrade):
            return False
    return True


def _in_job(job: Job, places: Mapping[str, Ints] | None, corner: Mapping[str, int]) -> Region:
    """Where a stored design is in the job."""
    found = [
        corner[name] if places is None else int(np.argmax(places[name] == corner.get(name, 0)))
        for name in job.space.dimensions
    ]
    return tuple(slice(at, at + 1) for at in found)


def _own_rtol(job: Job, part: Region) -> float:
    fixed, varied = job.space.arguments(part)
    rtol = np.asarray((fixed | varied).get("rtol", 0.0))
    return float(rtol.item()) if rtol.dtype.kind == "f" and 0 < rtol.item() < 1 else 0.0


def _agree_within(
    share: float,
    model: Model,
    outcome: ChunkResult,
    stored: Mapping[str, NDArray[Any]],
    around: Mapping[str, NDArray[Any]],
    is_upgrade: bool,
) -> bool:
    """A tolerance is a share of the peak, so each result is judged against the largest of its unit in its chunk."""
    # An estimate of the error belongs to the solver, not to the design.
    units = {name: one.unit for name, one in model.outputs.items() if name != "error"}
    kinds = {name: "1" if _is_level(unit) else unit or f"that of {name}" for name, unit in units.items()}
    numeric = [name for name in units if around[name].dtype.kind in "fc"]
    scales = {kinds[name]: float(is_upgrade and kinds[name] in (*_OF_ORDER_ONE, f"that of {name}")) for name in numeric}
    for name in numeric:
        sizes = np.abs(_linear(around[name], units[name]))
        scales[kinds[name]] = np.max(sizes, initial=scales[kinds[name]], where=np.isfinite(sizes))
    return all(
        np.allclose(
            _linear(outcome.values[name], unit),
            _linear(stored[name], unit),
            rtol=0,
            # Where a pattern is flat, the angle of a peak or a crossing moves as the root of its error.
            atol=(share**0.5 if is_upgrade and unit == "rad" else share) * scales[kinds[name]],
            equal_nan=True,
        )
        if name in numeric
        else agree(outcome.values[name], stored[name])
        for name, unit in units.items()
    )


def _is_level(unit: str) -> bool:
    return unit in ("dB", "dBi")


def _linear(values: NDArray[Any], unit: str) -> NDArray[Any]:
    return 10 ** (values / 10) if _is_level(unit) else values
