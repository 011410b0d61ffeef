import pickle

import pytest

from fastray._core import ArgumentError, DesignError, checks


def test_designs_with_the_first_reason_are_marked_together():
    errors = {4: DesignError("too thin", " at z = 2"), 2: ValueError("too wide"), 1: DesignError("too thin", ": 1e-9")}
    with pytest.raises(ArgumentError, match=r"^too thin: 1e-9 \(at index \(0, 1\)\)$") as raised:
        checks.refuse_designs(errors, (2, 3))
    sent = pickle.loads(pickle.dumps(raised.value))
    assert (str(sent), sent.reason) == (str(raised.value), "too thin")
    assert sent.where.tolist() == [[False, True, False], [False, True, False]]


def test_a_single_design_has_no_index():
    checks.refuse_designs({}, ())
    with pytest.raises(ArgumentError, match=r"^too wide$"):
        checks.refuse_designs({0: ValueError("too wide")}, ())
