"""The command `fastray optimize`."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
import typer
from matplotlib.figure import Figure

from fastray._core import Floats, replacing_shared
from fastray.body import Body, Optimum, Solution, Step, optimize, solve
from fastray.body.sources import fed_body
from fastray.cli._compiling import announcing_compilation
from fastray.plot import body_section
from fastray.sweep.inputs import write_outline
from fastray.sweep.models import ANY_LENGTH_UNIT
from fastray.sweep.runs import OptimizationJob
from fastray.sweep.store import replacement_note

_DEPTH = 50.0
_CUTS = (("E-plane", "gain", 0), ("H-plane", "gain", 90), ("cross-polar, at 45°", "cross_polar_gain", 45))


def optimize_job_file(path: Path, folder: Path) -> None:
    search, steps = OptimizationJob(path), itertools.count(1)
    goal, unit = search.goal, "" if search.length_unit == ANY_LENGTH_UNIT else search.length_unit
    first, source = fed_body(search.build(search.start), search.source)
    files = _destinations(search, first, folder, path.stem)

    def report(step: Step) -> None:
        found = f"{goal.result} {goal.sign * step.value:.6g}" + ("" if step.feasible else ", beyond a limit")
        typer.echo(f"Design {next(steps)}: {'an impossible shape' if math.isnan(step.value) else found}", err=True)

    with announcing_compilation("the full-wave solver"):
        before = solve(first, search.wavelength, source, search.rtol)
        bounds = [(one.low, one.high) for one in search.free.values()]
        options: Any = {"constraints": search.constraints, "rtol": search.rtol, "max_steps": goal.max_steps}
        arguments = search.build, search.measure, search.wavelength, search.source, search.start, bounds
        best = optimize(*arguments, **options, callback=report)

    for file in files:
        if note := replacement_note(file):
            typer.echo(note, err=True)
    table, picture, *outlines = files
    titles = [f"{name} ({one.unit})" if one.unit else name for name, one in search.free.items()]
    with replacing_shared(table) as draft:
        # An exponent shows that the point is a decimal one, in whatever unit.
        draft.write_text(f"{','.join(titles)}\n{','.join(f'{one:.9e}' for one in best.parameters)}\n", encoding="utf-8")
    for outline, part in zip(outlines, best.solution.body.parts, strict=True):
        write_outline(outline, part.points, unit)
    with replacing_shared(picture) as draft:
        _figure(search.title, unit, before, best.solution).savefig(draft, format="png")
    _summarize(search, before, best)
    typer.echo(f"Wrote {', '.join(map(str, files))}")
    if best.interrupted:
        raise typer.Exit(130)
    if not any(step.feasible for step in best.history):
        raise ValueError("no design kept to the limits. The files hold the one that came nearest")


def _destinations(search: OptimizationJob, body: Body, folder: Path, stem: str) -> list[Path]:
    """The table of parameters, the picture, and each part's outline. They are checked before the search."""
    parts = [part.name.replace(" ", "-") for part in body.parts]
    files = [folder / f"{stem}-{name}" for name in ("best.csv", "best.png", *(f"{part}.csv" for part in parts))]
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        if file.is_dir() or (file.exists() and any(map(file.samefile, search.files))):
            raise ValueError(f"{file} is a folder, or an input of this job: choose another --output")
    return files


def _summarize(search: OptimizationJob, before: Solution, best: Optimum) -> None:
    typer.echo(f"Tried {len(best.history)} designs: {best.message}.")
    rows = [("", "before", "after", "")]
    for (name, one), value in zip(search.free.items(), best.parameters, strict=True):
        bound = {one.low: ", at its min", one.high: ", at its max"}.get(value, "")
        rows.append((name, f"{one.start:.6g}", f"{value:.6g}", f"{one.unit}{bound}".lstrip(", ")))
    for name, output in search.outputs.items():
        scale, unit = {"rad": (180 / math.pi, "deg"), "1": (1, "")}.get(output.unit, (1, output.unit))
        first, last = (_span(scale * search.result(name, one)) for one in (before, best.solution))
        rows.append((name, first, last, unit))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _span(values: Floats) -> str:
    return f"{values[0]:.4g}" if values.size == 1 else f"{values.min():.4g} to {values.max():.4g}"


def _figure(title: str, unit: str, before: Solution, after: Solution) -> Figure:
    figure = Figure(figsize=(11, 6.4), dpi=110, layout="constrained")
    shapes, patterns = figure.subplots(2, 2, sharex="row", sharey="row")
    theta, middle = np.radians(np.linspace(0, 180, 721)), math.prod(after.shape) // 2
    for name, solution, shape, ax in zip(("before", "after"), (before, after), shapes, patterns, strict=True):
        body_section(solution, shape).set(title=name, xlabel=f"z ({unit})" if unit else "z")
        for label, method, phi in _CUTS:
            gain = getattr(solution.pattern, method)(theta.reshape(-1, *[1] * len(after.shape)), math.radians(phi))
            level = 10 * np.log10(np.maximum(gain.reshape(theta.size, -1)[:, middle], 1e-30))
            # Ludwig's definition has no meaning opposite the main beam.
            shown = (method == "gain") | (solution.pattern._senses[middle] * (math.pi / 2 - theta) >= 0)
            ax.plot(np.degrees(theta[shown]), level[shown], label=label)
        ax.set(xlabel="θ (deg)", xlim=(0, 180))
        ax.grid(alpha=0.3)
    top = max(line.get_ydata().max() for ax in patterns for line in ax.lines)
    wavelength = f"wavelength {np.ravel(after.wavelength)[middle]:.4g} {unit}"
    scale = "bistatic cross-section (dB)" if hasattr(after, "radar_cross_section") else "gain (dBi)"
    patterns[0].set(ylim=(top - _DEPTH, top + 3), ylabel=scale)
    patterns[1].legend(title=wavelength, fontsize="small", title_fontsize="small")
    figure.suptitle(title.replace("$", r"\$"))
    return figure
