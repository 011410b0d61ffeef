import errno
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastray as fr
from fastray.sweep.store.disk import Store
from tests.sweep.support import files_in, run_python

JOB = """model = "modes"
outputs = ["n_eff"]
mode = ["HE11", "TE01", "TM01"]
radius = ["-1 mm", "1 mm", "2 mm"]
permittivity = 2.1
frequency = "94 GHz"
"""
# Each mode is a chunk.
LARGE = JOB.replace('["-1 mm", "1 mm", "2 mm"]', '{ start = "1 mm", stop = "2 mm", count = 100_000 }')


@pytest.fixture(autouse=True)
def job(tmp_path):
    path = tmp_path / "job.toml"
    path.write_text(JOB)
    return path


def test_a_run_writes_a_store_and_netcdf_and_counts_bad_designs(fastray):
    finished = fastray("run", "job.toml")
    assert finished.status == 0
    assert "9 designs: 6 ok, 3 invalid\n  3 invalid: radius must be positive" in finished.out
    assert "100%" in finished.err
    data = xr.load_dataset("job.nc")
    xr.testing.assert_equal(data.n_eff.variable, xr.open_zarr("job.zarr").n_eff.variable)
    expected = fr.solve_mode(fr.Rod(2, 2.1**0.5), 299.792458 / 94, "TE01").n_eff
    assert data.n_eff.sel(mode="TE01", radius=2) == pytest.approx(expected, rel=1e-14)


def test_outputs_go_where_they_are_sent(fastray):
    assert fastray("run", "job.toml", "-o", "out/a.csv", "-o", "b.nc", "--store", "deep/s.zarr").status == 0
    np.testing.assert_allclose(pd.read_csv("out/a.csv").n_eff, xr.load_dataset("b.nc").n_eff.values.ravel())
    assert Path("deep/s.zarr").is_dir()


def test_a_dry_run_writes_nothing(fastray, job):
    job.write_text(LARGE)
    finished = fastray("run", "job.toml", "--dry-run")
    assert all(part in finished.out for part in ("Points:  300,000", "Disk:    3.3 MB", "Time:    about"))
    assert list(Path().iterdir()) == [Path("job.toml")]


def test_an_edited_job_leaves_the_old_results(fastray, job):
    fastray("run", "job.toml")
    job.write_text(JOB.replace("2.1", "2.2"))
    before = files_in(".")
    finished = fastray("run", "job.toml")
    assert finished.status == 1
    assert "different job: the parameter permittivity differs" in finished.err
    assert files_in(".") == before


def test_comments_and_layout_are_no_part_of_a_job(fastray, job):
    assert fastray("run", "job.toml").status == 0
    job.write_text("# PTFE\n" + JOB.replace("94 GHz", "94GHz").replace("radius", "Radius"))
    assert fastray("run", "job.toml").status == 0


def test_a_full_disk_says_how_to_go_on(fastray, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Store, "write", full)
        finished = fastray("run", "job.toml")
    assert finished.status == 1
    assert "No space left on device\nFinished chunks are kept in job.zarr" in finished.err
    assert fastray("run", "job.toml").status == 0


STOPPED = """
import os, sys
from fastray.cli import main
from fastray.sweep.store.disk import Store
write = Store.write
def write_and_stop(*arguments):
    write(*arguments)
    os.kill(os.getpid(), int(sys.argv[1]))
Store.write = write_and_stop
main(["run", "job.toml"])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_same_command_goes_on_after_a_signal(fastray, job, name, status):
    job.write_text(LARGE)
    # A shell starts its background jobs with SIGINT ignored.
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){STOPPED}"
    stopped = run_python("-c", script, int(getattr(signal, name)), cwd=".")
    assert stopped.returncode == status
    assert "Traceback" not in stopped.stderr
    assert (xr.open_zarr("job.zarr").status == -1).sum() == 200_000
    fastray("run", "job.toml")
    fastray("run", "job.toml", "-o", "unbroken.nc")
    xr.testing.assert_identical(xr.load_dataset("job.nc"), xr.load_dataset("unbroken.nc"))


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (JOB, ["missing.toml"], "missing.toml: No such file"),
        (JOB, ["job.toml", "-o", "result.xlsx"], "ends in .nc or .csv"),
        (JOB, ["job.toml", "--store", "result.nc"], "Zarr folder"),
        (JOB, ["job.toml", "-o", "job.toml/result.nc"], "job.toml: "),
        ("", ["job.toml"], "needs a line such as model"),
        ("model = ", ["job.toml"], "not valid TOML"),
        (JOB.replace("2.1", "0.5"), ["job.toml"], "no design has a result"),
        (JOB.replace("permittivity = 2.1", 'designs = "none.csv"'), ["job.toml"], "none.csv: No such file"),
        (JOB.replace("permittivity = 2.1", 'designs = "a.csv"'), ["job.toml", "-o", "a.csv"], "is an input"),
    ],
)
def test_a_mistake_gets_a_message_and_a_failing_status(fastray, job, text, words, message):
    job.write_text(text)
    Path("a.csv").write_text("index\n1.5\n")
    finished = fastray("run", *words)
    assert finished.status == 1
    assert message in finished.err.partition("Error: ")[2]
    assert Path("a.csv").read_text() == "index\n1.5\n"


def test_a_job_file_can_be_extended(fastray, job):
    fastray("run", "job.toml")
    job.write_text(JOB.replace('"2 mm"]', '"1.5 mm", "2 mm"]'))
    assert "--extend" in fastray("run", "job.toml").err
    assert "75% of the designs" in fastray("run", "job.toml", "--extend", "--dry-run").out
    assert fastray("run", "job.toml", "--extend").status == 0
    fastray("run", "job.toml", "-o", "fresh.nc")
    xr.testing.assert_identical(xr.load_dataset("job.nc"), xr.load_dataset("fresh.nc"))


@pytest.mark.parametrize("ending", ["nc", "csv"])
def test_no_file_is_replaced_unsaid_or_lost(fastray, ending):
    link, target = Path(f"link.{ending}"), Path(f"thesis.{ending}")
    target.write_text("precious")
    link.symlink_to(target)
    for _ in range(2):
        finished = fastray("run", "job.toml", "-o", str(link))
        assert finished.status == 0
        assert f"{target}, to which {link} links" in finished.err
    assert link.is_symlink()
    assert [path.read_text() for path in Path().glob("*.bak*")] == ["precious"]
    assert "Replacing" not in fastray("plot", str(target)).err
    assert "Replacing thesis.png" in fastray("plot", str(target)).err
