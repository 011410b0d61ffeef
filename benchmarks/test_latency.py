"""Single calls that have a time to beat."""

import math
import os
import subprocess
import sys

import pytest

import fastray as fr
from tests.cone.gain_tables import THIN, WIDEST, assert_matches_table, cone_of


def test_one_mode(within):
    *_, mode = within(
        "500 single solve_mode", lambda: [fr.solve_mode(fr.Rod(0.4, 1.5), 1.0) for _ in range(500)], 0.015
    )
    assert mode.n_eff == pytest.approx(fr.reference.he1m_index(0.4, 1.5, 1.0), rel=1e-12)


def test_every_mode(within):
    rod = fr.Rod(500 / (2 * math.pi * math.sqrt(1.6**2 - 1)), 1.6)
    assert len(within("all modes at V = 500", lambda: fr.solve_modes(rod, 1.0), 1.0)) == 62_674


def test_import_and_first_result(within):
    command = [sys.executable, "-c", "import fastray as fr; print(fr.solve_mode(fr.Rod([0.4], 1.5), 1.0).n_eff[0])"]
    # A warm cache includes Python's own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    printed = within("import and first result", lambda: subprocess.check_output(command, env=environment), 1.5)
    assert float(printed) == pytest.approx(fr.reference.he1m_index(0.4, 1.5, 1.0), rel=1e-12)


@pytest.mark.parametrize(("name", "table", "seconds"), [("thin", THIN, 0.3), ("widest", WIDEST, 3.0)])
def test_full_wave(within, name, table, seconds):
    pattern = within(f"full-wave cone, {name} table", lambda: fr.radiate(cone_of(*table), 1.0), seconds)
    assert_matches_table(pattern, *table)
