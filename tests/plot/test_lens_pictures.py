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


@pytest.mark.filterwarnings("ignore:the stack cuts the spot off")
def test_three_cuts_go_through_the_brightest_voxel():
    stack = fr.psf(1.2, 0.5, zernike={(1, 1): 0.06}, shape=(5, 7, 9), pixel_size=0.1, z_step=0.2)
    panels = {ax.get_title(): ax for ax in fr.plot.three_cuts(stack).axes}
    assert {"z = 0 µm", "x = -0.1 µm", "y = 0 µm"} <= set(panels)
    assert np.array_equal(panels["x = -0.1 µm"].collections[0].get_array(), stack[:, :, 3].T)
    assert fr.plot.three_cuts(fr.transfer_function(stack)).axes[0].get_xlabel() == "fx (1/µm)"
    with pytest.raises(ValueError, match="x, y and z"):
        fr.plot.three_cuts(stack[0])
