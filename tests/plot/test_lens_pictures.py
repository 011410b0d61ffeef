import numpy as np
import pytest
from matplotlib.figure import Figure

import fastray as fr

LENS, X, Z = fr.AplanaticLens(0.7, 1000), np.linspace(-2, 2, 41), np.linspace(-4, 4, 31)


def test_cut_peaks_at_the_focus():
    ax = fr.plot.focal_cut(Z, fr.focal_field(LENS, 1, 0, 0, Z), Figure().add_subplot(), axis="z / µm")
    assert ax.lines[0].get_xydata()[15] == pytest.approx([0, 1])
    assert ax.get_xlabel() == "z / µm"


def test_contours_have_z_to_the_right():
    field = fr.focal_field(LENS, 1, X[:, None], 0, Z)
    ax = fr.plot.focal_contours(X, Z, field, Figure().add_subplot())
    assert (ax.get_xlim(), ax.get_ylim()) == ((-4, 4), (-2, 2))
    with pytest.raises(ValueError, match="across and along"):
        fr.plot.focal_contours(Z, X, field, ax)
