"""The property tests draw the same examples everywhere, and `--more-examples` multiplies them."""

import importlib

from hypothesis import given, settings
from hypothesis import strategies as st


def drawn():
    seen = []

    @settings(max_examples=300)
    @given(st.floats(0, 1000), st.integers(0, 10**6))
    def draw(x, n):
        seen.append((x, n))

    draw()
    return seen


def test_loading_a_module_does_not_change_the_examples(tmp_path_factory, monkeypatch):
    before, folder = drawn(), tmp_path_factory.mktemp("source")
    (folder / "many_literals.py").write_text(f"NUMBERS = {[(n + 0.123, 1001 * n) for n in range(1, 99)]}")
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("many_literals")
    assert drawn() == before


@settings(max_examples=3)
@given(st.none())
def test_more_examples_multiplies_a_tests_own_number(pytestconfig, nothing):
    assert settings().max_examples == 3 * pytestconfig.getoption("more_examples")
