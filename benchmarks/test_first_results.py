"""The wait for a first result, in a new process with an empty cache."""

import os
import subprocess
import sys
import tempfile

import pytest

import fastray as fr
from benchmarks.timing import seconds, slowness

pytestmark = pytest.mark.long
CALLS = {
    "solve_mode": ("fr.solve_mode(fr.Rod(0.4, 1.5), 1.0).n_eff", 4.5),
    "solve_mode of 1,000 rods": ("fr.solve_mode(fr.Rod([0.4] * 1000, 1.5), 1.0).n_eff[0]", 4.5),
    "focal_field": ("abs(fr.focal_field(fr.AplanaticLens(0.9, 3600.0), 1.0, 0.1, 0.2, 0.3).E[0])", 8),
    "launch": ("fr.launch(fr.Rod(0.3, 1.5), 1.0, 0.2).efficiency", 16),
    "radiate": ("fr.radiate(fr.Cone(0.3, 3.0, 1.45), 1.0).gain(0.0)", 14),
}


@pytest.mark.parametrize("name", CALLS)
def test_first_result(report, target, tmp_path, name):
    call, most = CALLS[name]
    command, printed, folders = [sys.executable, "-c", f"import fastray as fr; print({call})"], [], []

    def run():
        printed.append(float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": folders[-1]})))

    def cold():
        folders.append(tempfile.mkdtemp(dir=tmp_path))
        return seconds(run) / slowness()

    target(f"{name}, with an empty cache", cold, "scaled s", at_most=most)
    report("A first result in a new process", {"call": name, "with a full cache": f"{seconds(run):.1f} s"})
    assert set(printed) == {eval(call, {"fr": fr})}
