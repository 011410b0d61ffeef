"""The commands and their options. Each imports its machinery when it runs, so that `--help` is quick."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from fastray._version import __version__

app = typer.Typer(
    name="fastray",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after `fastray`. By default, those of the process.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            # A console's code page may lack µ or ².
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)
            app(arguments, prog_name="fastray")
    except (ValueError, OSError, MemoryError, ImportError) as error:
        if os.environ.get("FASTRAY_TRACEBACK"):
            raise
        typer.echo("\n".join([f"Error: {_message(error)}", *getattr(error, "__notes__", ())]), err=True)
        sys.exit(1)


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fastray {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Waves guided, radiated and focused by round dielectric bodies."""


@app.command()
def demo(
    folder: Annotated[Path | None, typer.Argument(help="Where to write. Default: ./fastray-demo")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", hidden=True)] = Path("fastray-demo"),
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Run this job alone; may be repeated.")] = None,
) -> None:
    """Run the bundled jobs, and write their results and pictures."""
    from fastray.cli._demo import run_demo

    run_demo(folder or output, only)


@app.command()
def run(
    job: Annotated[Path, typer.Argument(metavar="JOB.toml", help="The job file.")],
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="A .nc or .csv file to export; may be repeated. Default: ./JOB.nc"),
    ] = None,
    store: Annotated[Path | None, typer.Option(help="The Zarr store written on the way. Default: ./JOB.zarr")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only state the points, disk and time to expect.")] = False,
    extend: Annotated[bool, typer.Option("--extend", help="Let the stored job's axes gain values.")] = False,
) -> None:
    """Run a job file, or take up its interrupted run."""
    from fastray.cli._run import run_job_file

    run_job_file(job, output or [], store, scheduler, dry_run, extend)


@app.command()
def optimize(
    job: Annotated[Path, typer.Argument(metavar="JOB.toml", help="A job file with free parameters and a goal.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")] = Path(),
) -> None:
    """Find the best shape, and write its outlines and a picture."""
    from fastray.cli._optimize import optimize_job_file

    optimize_job_file(job, output)


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The job. Without it, list them all.")] = None) -> None:
    """Print a bundled job file, to copy and change."""
    from fastray.cli._examples import listing, source

    # As bytes, so that a redirection gives UTF-8 whatever the locale.
    typer.echo(listing() if name is None else source(name).read_bytes(), nl=name is None)


@app.command()
def modes(
    radius: Annotated[str | None, typer.Option("--radius", "-r", help='Such as "1.5 mm".')] = None,
    diameter: Annotated[str | None, typer.Option("--diameter", "-d", help="In place of the radius.")] = None,
    wavelength: Annotated[str | None, typer.Option("--wavelength", "-w", help='In vacuum, such as "1550 nm".')] = None,
    frequency: Annotated[str | None, typer.Option("--frequency", "-f", help='Or this, such as "94 GHz".')] = None,
    index: Annotated[str | None, typer.Option("--index", "-n", help='Such as 1.45, "1.45+0.001i" or "PTFE".')] = None,
    permittivity: Annotated[str | None, typer.Option("--permittivity", "-e", help="In place of the index.")] = None,
    outer_index: Annotated[str | None, typer.Option(help="Of the surroundings. Default: 1")] = None,
    outer_permittivity: Annotated[str | None, typer.Option(help="In place of the outer index.")] = None,
    na: Annotated[str | None, typer.Option(help="Numerical aperture, in place of one of the two indices.")] = None,
    order: Annotated[int | None, typer.Option(min=0, max=100_000, help="List only this azimuthal order.")] = None,
    limit: Annotated[int | None, typer.Option(min=0, help="The most modes to list; 0 lists all. Default: 200")] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            "--layer", "-l", help='One for each from the axis out: "4 um:1.45", or a thickness, "+2 um:PTFE".'
        ),
    ] = None,
    scalar: Annotated[bool, typer.Option("--scalar", help="List a weak guide's LP modes.")] = False,
    leaky: Annotated[bool, typer.Option("--leaky", help="List the first 12 modes of a hollow or leaky core.")] = False,
) -> None:
    """Print the modes of a rod or of a layered guide."""
    from fastray.cli._modes import print_modes

    typed = {
        "radius": radius,
        "diameter": diameter,
        "wavelength": wavelength,
        "frequency": frequency,
        "index": index,
        "permittivity": permittivity,
        "outer_index": outer_index,
        "outer_permittivity": outer_permittivity,
        "na": na,
    }
    print_modes(
        {name: text for name, text in typed.items() if text is not None}, layer or [], order, limit, scalar, leaky
    )


@app.command()
def materials(
    words: Annotated[list[str] | None, typer.Argument(help="What to look for. Without it, list common names.")] = None,
    limit: Annotated[int, typer.Option(min=0, help="The most entries to list; 0 lists all.")] = 40,
) -> None:
    """Search the materials that can be given as an index."""
    from fastray.cli._materials import print_materials

    print_materials(words or [], limit)


@app.command()
def plot(
    result: Annotated[Path, typer.Argument(help="A .zarr store, or an exported .nc or .csv file.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The picture. Default: RESULT.png")] = None,
    variable: Annotated[str | None, typer.Option(help="The result to draw. Default: the first few.")] = None,
) -> None:
    """Draw a picture of a result."""
    from fastray.cli._picture import save_picture

    picture = output or (result if result.name else result.resolve()).with_suffix(".png")
    save_picture(result, picture, variable)
    typer.echo(f"Wrote {picture}")


@app.command()
def warmup() -> None:
    """Compile the kernels of every built-in model into the disk cache."""
    from fastray.cli._examples import NAMES, WITH_OWN_KERNELS
    from fastray.cli._warmup import warm_up_examples

    warm_up_examples(NAMES + WITH_OWN_KERNELS)
    typer.echo("The kernels are ready.")
