"""The full-wave cone on the thinnest and the widest of the FDTD tables, at the default tolerance."""

import pytest

import fastray as fr
from tests.cone.gain_tables import THIN, WIDEST, assert_matches_table, cone_of


@pytest.mark.parametrize(("table", "target"), [(THIN, 0.3), (WIDEST, 3.0)], ids=["thin", "widest"])
def test_full_wave(benchmark, table, target):
    benchmark.group = "full-wave cone"
    benchmark.extra_info["target_seconds"] = target
    pattern = benchmark.pedantic(fr.radiate, (cone_of(*table), 1.0), rounds=5, warmup_rounds=1)
    assert_matches_table(pattern, *table)
