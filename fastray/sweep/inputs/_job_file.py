"""Reads a job file. It is data: it can name a built-in model and a table of designs, and nothing that runs."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastray._core import FastrayWarning, naming, unknown, warn_where
from fastray.sweep.inputs._flattening import Entries, Locate, flattened
from fastray.sweep.inputs._goal import Free, Goal, is_free, read_free, read_goal
from fastray.sweep.inputs._indices import index_array, read_indices
from fastray.sweep.inputs._quantities import EXAMPLES, in_one_unit, quantity
from fastray.sweep.inputs._ranges import Range, read_range
from fastray.sweep.inputs._space import DESIGN, Column, check_size, text_array
from fastray.sweep.inputs._spelling import Spelling, SpellingsOf
from fastray.sweep.inputs._text import decoded, key_of, read_bytes
from fastray.sweep.inputs._toml import read_toml
from fastray.sweep.inputs.tables import read_designs, split_sheet

MAX_BYTES = 1_000_000
_SETTINGS = ("title", "model", "parameters", "designs", "outputs", "length_unit", "goal")


class JobFile(NamedTuple):
    """What a job file asks for, its text, and the files that were read for it. A free column is at its start."""

    model: str
    columns: list[Column]
    outputs: list[str] | None
    length_unit: str | None
    title: str
    source: str
    files: list[Path]
    free: dict[str, Free]
    goal: Goal | None


def read_job_file(path: Path, spellings_of: SpellingsOf, optimizing: bool = False) -> JobFile:
    with naming(str(path)):
        source = decoded(read_bytes(path, MAX_BYTES), path)
        table = read_toml(source)
        model = _model(table)
        known = spellings_of(model)
        for key in table:
            if key not in _SETTINGS and key not in known:
                raise unknown("key", key, [*_SETTINGS, *known])
        if not isinstance(table.get("parameters", {}), dict):
            raise ValueError("parameters must be a table, begun with the line [parameters]")
        entries = [
            *((key, value) for key, value in table.items() if key in known),
            *table.get("parameters", {}).items(),
        ]
        files = [path]

        def locate(name: str) -> Path:
            files.append(path.parent / Path(name.strip().replace("\\", "/")).expanduser())
            return files[-1]

        designs = table.get("designs")
        if isinstance(designs, str):
            name, sheet = split_sheet(designs.strip())
            listed = read_designs(locate(name), known, [key for key, _ in entries], sheet)
        else:
            listed = _inline_designs(designs, known, locate)
        grid, free = _grid(flattened(entries, known, locate), known, len(listed[0].values) if listed else 1)
        columns, goal = [*listed, *grid], read_goal(table["goal"]) if "goal" in table else None
        if free and goal is None and not optimizing:
            raise ValueError(
                f"{next(iter(free))}: min and max make it free, but the job has no [goal]. A range needs start, stop, "
                "and either count or step"
            )
        reason = f"{path} has a goal, which is for `fastray optimize`: its free parameters stay at their start"
        warn_where(goal is not None and not optimizing, FastrayWarning, reason)
        _require_angle_units([*columns, *(Column(name, one[:3], None, one.unit) for name, one in free.items())], known)
        outputs, title = _outputs(table.get("outputs")), str(table.get("title", "")).strip()
        return JobFile(model, columns, outputs, table.get("length_unit"), title, source, files, free, goal)


def _model(table: Mapping[str, Any]) -> str:
    for key in table.get("parameters", ()) if isinstance(table.get("parameters"), dict) else ():
        if key in _SETTINGS:
            raise ValueError(f"{key} belongs above the line [parameters]")
    if "model" not in table:
        for key in table:
            if key != "mode" and difflib.get_close_matches(key, _SETTINGS, n=1, cutoff=0.5) == ["model"]:
                raise unknown("key", key, _SETTINGS)
    return str(table.get("model", ""))


def _outputs(value: Any) -> list[str] | None:
    return None if value is None else [key_of(str(name)) for name in (value if isinstance(value, list) else [value])]


def _kind(name: str, known: Mapping[str, Spelling]) -> str:
    if name not in known:
        raise unknown("parameter", name, known)
    return known[name].kind


def _listed(name: str, values: list[Any], known: Mapping[str, Spelling], dimension: str) -> Column:
    kind = _kind(name, known)
    with naming(name):
        if not values:
            raise ValueError("the list is empty")
        if kind == "index":
            return Column(name, index_array(read_indices(values)), dimension)
        if kind not in ("text", "points"):
            numbers, unit = in_one_unit(map(quantity, values), kind)
            return Column(name, numbers, dimension, unit)
        if any(isinstance(value, list | dict) for value in values):
            raise ValueError("it must be text or a list of texts")
        return Column(name, text_array([str(value).strip() for value in values]), dimension)


def _inline_designs(designs: Any, known: Mapping[str, Spelling], locate: Locate) -> list[Column]:
    if designs is None:
        return []
    if not (isinstance(designs, list) and designs and all(isinstance(design, dict) for design in designs)):
        raise ValueError("designs must be the name of a CSV file or a workbook, or [[designs]] tables")
    designs = [dict(flattened(design.items(), known, locate)) for design in designs]
    names = {name: _kind(name, known) for design in designs for name in design}
    for number, design in enumerate(designs, 1):
        if missing := [name for name in names if name not in design]:
            raise ValueError(f"design {number} has no {missing[0]}, which other designs have")
    return [_listed(name, [design[name] for design in designs], known, DESIGN) for name in names]


def _grid(entries: Entries, known: Mapping[str, Spelling], designs: int) -> tuple[list[Column], dict[str, Free]]:
    parts: list[tuple[str, Column | Range]] = []
    free: dict[str, Free] = {}
    for name, value in entries:
        if is_free(value):
            kind = _kind(name, known)
            with naming(name):
                free[name] = read_free(value, kind)
            parts.append((name, Column(name, free[name].start, None, free[name].unit)))
        elif isinstance(value, dict) and (kind := _kind(name, known)) != "text":
            with naming(name):
                parts.append((name, read_range(value, kind)))
        elif isinstance(value, list):
            parts.append((name, _listed(name, value, known, name)))
        else:
            column = _listed(name, [value], known, name)
            parts.append((name, Column(name, column.values.item(), None, column.unit)))
    check_size([designs, *(part.size if isinstance(part, Range) else np.size(part.values) for _, part in parts)])
    columns = [
        Column(name, part.values(), name, part.unit) if isinstance(part, Range) else part for name, part in parts
    ]
    return columns, free


def _require_angle_units(columns: list[Column], known: Mapping[str, Spelling]) -> None:
    for column in columns:
        if known[column.name].kind == "angle" and not column.unit and np.any(column.values):
            raise ValueError(f"{column.name} may be in degrees or radians: write it like {EXAMPLES['angle']}")
