"""Calls of the kernels, for a host program to repeat."""

import hashlib

import numpy as np

import fastray as fr


def digest(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()


def light(_=None):
    """Few kernels, since a host may have to compile their serial twins."""
    x = np.linspace(0.2, 3, 20_000)
    return digest(fr.solve_mode(fr.Rod(x, 1.5), 1.0).n_eff, fr.special.jv(3, x))


def every_part():
    x, cone, lens = np.linspace(0.2, 3, 300), fr.Cone(1.0, 20.0, 1.6), fr.AplanaticLens(0.9, 3600.0)
    paths = fr.trace(cone, *fr.lambertian_rays(cone, 3000))
    return light() + digest(
        fr.solve_mode(fr.Rod(x, 1.5), 1.0, "EH21").group_index,
        fr.launch(fr.Rod(x[::20, None], 1.5), 1.0, x).efficiency,
        fr.special.debye_hankel1(5.0, 20 + x, 4),
        paths.exit_field,
        paths.wall_power,
        fr.focal_field(lens, 1.0, x, x, x).E,
        fr.focal_field(lens, 1.0, x[::5, None, None], x[::5, None], x[::9]).H,
        fr.radiate(fr.Cone(2.5, 10.0, 1.45), 1.0, method="rays").gain(x),
    )
