from pathlib import Path

import matplotlib.image
import pytest
import xarray as xr

import fastray as fr
from fastray.cli._examples import NAMES, OTHERS
from fastray.sweep.models import load_job
from fastray.sweep.models.built_in import NAMES as MODELS
from tests.sweep.support import run_python


def test_the_version(tmp_path):
    assert run_python("-m", "fastray", "--version", cwd=tmp_path).stdout == f"fastray {fr.__version__}\n"


def test_importing_fastray_loads_nothing_that_only_sweeps_need(tmp_path):
    loaded = run_python("-c", "import sys, fastray; fastray.sweep; print(*sys.modules)", cwd=tmp_path).stdout.split()
    assert "fastray.sweep" in loaded
    assert not {"xarray", "pandas", "zarr", "matplotlib", "dask", "pint", "typer", "rich"} & set(loaded)


def test_every_model_has_an_example_that_can_be_saved_and_read(fastray):
    listed = [line.split()[0] for line in fastray("example").out.splitlines()]
    assert listed == [*NAMES, *OTHERS]
    for model in MODELS:
        # The example "antenna" is one of the model "cone".
        name = "ring-antenna" if model == "antenna" else model
        Path("job.toml").write_text(fastray("example", name).out, encoding="utf-8")
        assert load_job(Path("job.toml")).model.name == model


def test_the_demo_runs_every_job(fastray):
    finished = fastray("demo", "out")
    assert finished.status == 0
    assert finished.out.count("designs a second") == len(NAMES)
    for name in NAMES:
        with xr.open_dataset(f"out/{name}.nc") as data:
            assert data.count_ok == data.status.size
        assert matplotlib.image.imread(f"out/{name}.png").std() > 0.05
    assert "V/mm at the focus" in finished.out


def test_warmup_leaves_nothing_to_compile(fastray, tmp_path):
    assert fastray("warmup").status == 0
    again = run_python("-m", "fastray", "warmup", cwd=tmp_path)
    assert (again.stdout, again.stderr) == ("The kernels are ready.\n", "")


@pytest.mark.parametrize(
    "words",
    [
        ["--diameter", "4 mm", "--frequency", "94 GHz", "--permittivity", "2.25"],
        ["-r", "2000µm", "-w", f"{299.792458 / 94} mm", "-n", "1,5"],
        ["-r", "2", "-w", f"{299.792458 / 94}", "-n", "1.5", "--outer-permittivity", "1"],
    ],
)
def test_the_mode_table(fastray, words):
    modes = fr.solve_modes(fr.Rod(2, 1.5), 299.792458 / 94)
    rows = [line.split() for line in fastray("modes", *words).out.splitlines()[4:]]
    assert [row[0] for row in rows] == list(modes)
    assert [float(row[1]) for row in rows] == pytest.approx([mode.n_eff for mode in modes.values()], abs=1e-9)


def test_a_long_mode_table_is_cut_short_and_says_so(fastray):
    rod = ["modes", "-r", "5", "-w", "1", "-n", "1.5"]
    count = len(fr.solve_modes(fr.Rod(5, 1.5), 1))
    assert f"and {count - 200} more" in fastray(*rod).out
    assert len(fastray(*rod, "--limit", "0").out.splitlines()) == count + 4
    assert "0 guided modes of order 90" in fastray(*rod, "--order", "90").out


@pytest.mark.parametrize("result", ["job.zarr", "job.nc", "job.csv"])
def test_plot_takes_every_kind_of_file(fastray, result):
    Path("job.toml").write_text('model = "modes"\nradius = ["1 mm", "2 mm"]\nindex = 1.5\nfrequency = "94 GHz"')
    fastray("run", "job.toml", "-o", "job.nc", "-o", "job.csv")
    assert fastray("plot", result, "--variable", "beta", "-o", "beta.svg").status == 0
    assert "(1/mm)" in Path("beta.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["modes", "-r", "1 mm", "-n", "1.5"], "needs wavelength or frequency"),
        (["modes", "-r", "1", "-f", "94 GHz", "-n", "1.5"], "radius has no unit"),
        (["modes", "-r", "1 mm", "-d", "2 mm", "-w", "1 mm", "-n", "1.5"], "keep one"),
        (["modes", "-r", "-1 mm", "-w", "1 mm", "-n", "1.5"], "radius must be positive"),
        (["modes", "-r", "1 m", "-w", "1 nm", "-n", "1.5"], "5,000"),
        (["example", "antena"], "Did you mean 'antenna'"),
        (["demo", "--only", "lense"], "Did you mean 'lens'"),
        (["plot", "missing.nc"], "does not exist"),
        (["plot", "."], "not the result of a sweep"),
        (["plot", __file__], "not the result of a sweep"),
    ],
)
def test_a_mistake_gets_a_message_and_a_failing_status(fastray, words, message):
    finished = fastray(*words)
    assert finished.status == 1
    assert message in finished.err
