"""The baselines are right by the tables, so that the benchmarks compare like with like."""

import math
import subprocess
import sys

import numpy as np
import pytest

import fastray as fr
from fastray import reference
from tests.tables import read_table


def field_of(row):
    return [complex(row[f"E{axis}_re"], row[f"E{axis}_im"]) for axis in "xyz"]


def test_imports_no_kernel():
    code = "import sys, fastray.reference; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_roots(rank):
    radius, index = np.geomspace(0.01, 20, 300)[:, None], np.array([1.01, 1.6, 3.42])
    expected = fr.solve_mode(fr.Rod(radius + 0.002, index), 1.0, f"HE1{rank}").n_eff
    assert reference.he1m_index(radius + 0.002, index, 1.0, rank) == pytest.approx(expected, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    "row", [row for row in read_table("launch.csv") if row["order"] == 1 and row["ring_radius"] >= row["radius"]]
)
def test_launch(row):
    found = reference.launch_efficiency(
        [2 * math.pi * row["radius"]], row["index"], [row["ring_radius"] / row["radius"]]
    )
    assert found[0, 0] == pytest.approx(row["efficiency"], rel=1e-7)


@pytest.mark.parametrize("row", read_table("aplanatic_lens.csv"))
def test_aplanatic_lens(row):
    assert reference.aplanatic_field(*list(row.values())[:7], 1e-10) == pytest.approx(field_of(row), abs=1e-5)


@pytest.mark.parametrize("row", [row for row in read_table("hyperbolic_lens.csv") if row["method"] == "maslov"])
def test_hyperbolic_lens(row):
    found = reference.hyperbolic_field(*list(row.values())[1:9], 1e-9)
    assert found == pytest.approx(field_of(row), abs=1e-7 * np.abs(found).max())


def test_grid():
    x = np.linspace(-2, 2, 7)
    points = x[:, None, None], x[:, None], x[1:]
    expected = fr.focal_field(fr.AplanaticLens(0.9, 1000), 1.0, *points).E
    assert reference.aplanatic_field(0.9, 1000, 1.0, 1.0, *points) == pytest.approx(expected, abs=1e-4)
