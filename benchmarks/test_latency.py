"""Single calls that have a time to beat. Machines differ, so only twice that time fails."""

import math
import os
import subprocess
import sys

import pytest

import fastray as fr
from tests.cone.gain_tables import THIN, WIDEST, assert_matches_table, cone_of


@pytest.fixture
def timed(benchmark, report):
    def run(what, target, call, rounds=5, iterations=1):
        benchmark.group = "single calls"
        result = benchmark.pedantic(call, rounds=rounds, iterations=iterations, warmup_rounds=1)
        best = benchmark.stats.stats.min
        report("Single calls", {"call": what, "seconds": f"{best:.3g}", "target": f"{target:g}"})
        assert best < 2 * target
        return result

    return run


def test_one_mode(timed):
    mode = timed("one solve_mode", 30e-6, lambda: fr.solve_mode(fr.Rod(0.4, 1.5), 1.0), rounds=20, iterations=500)
    assert mode.n_eff == pytest.approx(fr.reference.he1m_index(0.4, 1.5, 1.0), rel=1e-12)


def test_every_mode(timed):
    rod = fr.Rod(500 / (2 * math.pi * math.sqrt(1.6**2 - 1)), 1.6)
    assert len(timed("all modes at V = 500", 1.0, lambda: fr.solve_modes(rod, 1.0))) == 62_674


def test_import_and_first_result(timed):
    command = [sys.executable, "-c", "import fastray as fr; print(fr.solve_mode(fr.Rod([0.4], 1.5), 1.0).n_eff[0])"]
    # A warm cache includes Python's own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    printed = timed("import and first result", 1.5, lambda: subprocess.check_output(command, env=environment))
    assert float(printed) == pytest.approx(fr.reference.he1m_index(0.4, 1.5, 1.0), rel=1e-12)


@pytest.mark.parametrize(("name", "table", "target"), [("thin", THIN, 0.3), ("widest", WIDEST, 3.0)])
def test_full_wave(timed, name, table, target):
    pattern = timed(f"full-wave cone, {name} table", target, lambda: fr.radiate(cone_of(*table), 1.0))
    assert_matches_table(pattern, *table)
