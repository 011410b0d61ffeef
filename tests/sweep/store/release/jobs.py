"""The sweeps whose stores are in 101ac78.zip and c16a908.zip, as those releases wrote them with Python 3.11.

To record a release, run this file in an empty folder with that release on the path, and rename stores.zip.
"""

import functools
import shutil

import numpy as np

import fastray as fr

ROD = fr.Rod(0.4, 1.6)
LIGHT = fr.Illumination(waist=80.0)
SHAPED = fr.Illumination(profile=lambda rho: 1 - (rho / 200) ** 2)


def plain(x, word):
    if x < 0:
        raise ValueError("x is negative")
    return {"root": x**0.5, "wave": np.exp(1j * x), "text": word * 2, "pair": [x, -x]}


def with_rod(wavelength):
    return fr.solve_mode(ROD, wavelength).n_eff


def with_light(z):
    lens = fr.AplanaticLens(0.8, 100.0)
    return tuple(fr.focal_field(lens, 1.0, 0.0, 0.0, z, illumination=one).intensity for one in (LIGHT, SHAPED))


def holding_records():
    """A function that refers to one of each record that users make in release c16a908."""
    ball = fr.Part([(0, -1.0), (1.0, 0), (0, 1.0)], 1.5)
    held = {
        "lens": fr.AplanaticLens(0.8, 100.0),
        "hyperbolic": fr.HyperbolicLens(10.0, 11.0, 1.5, 8.0),
        "light": fr.Illumination(waist=80.0, zernike={(2, 0): 0.1}),
        "layers": fr.Layers([-1.0], [1.33]),
        "cone": fr.Cone(1.0, 5.0, 1.5),
        "taper": fr.Taper([0.0, 5.0], [1.0, 0.5], 1.5),
        "layered": fr.LayeredRod([1.0, 2.0], [1.5, 1.4]),
        "graded": fr.GradedRod(1.0, np.cosh),
        "part": ball,
        "body": fr.Body([ball]),
        "dipole": fr.Dipole(2.0),
        "beam": fr.GaussianBeam(2.0),
        "wave": fr.PlaneWave(0.1),
        "port": fr.Port(1.0),
        "slot": fr.RingSlot(1.0),
        "rod_mode": fr.RodMode(0.4, 1.6),
        "glass": fr.material("fused silica"),
        "mode": fr.solve_mode(ROD, 1.0),
    }
    # As arguments of a partial, each has its own entry in the fingerprint.
    return functools.partial(with_records, **held)


def with_records(x, **held):
    return x * len(held)


ONE_ROD = {"index": 1.6, "wavelength": 1.0}
LENS = {"focal_length": 100.0, "wavelength": 1.0}
# The model, its parameters, and a further value for the first of them.
JOBS = {
    "plain": (plain, {"x": [-1.0, *np.geomspace(1, 9, 24)], "word": ["a", "µ"]}, 20.0),
    "with_rod": (with_rod, {"wavelength": [0.9, 1.0, 1.1]}, 1.2),
    "with_light": (with_light, {"z": [0.0, 0.3, 0.6]}, 0.9),
    "modes": ("modes", {"radius": [-1.0, 0.3, 0.6], "mode": ["HE11", "TE01"], **ONE_ROD}, 0.9),
    "launch": ("launch", {"radius": [0.2, 0.3, 0.4], "ring_ratio": 0.7, **ONE_ROD}, 0.5),
    "rays": ("rays", {"length": [3.0, 5.0, 7.0], "radius": 1.0, "index": 1.5, "count": 200}, 9.0),
    "cone": ("cone", {"length": [1.0, 1.5], "theta": [0.0, 1.0, 2.5], "radius": 0.3, **ONE_ROD}, 0.5),
    "focal-field": ("focal-field", {"x": [0.0, 0.3, 0.6], "na": 0.8, **LENS}, 0.9),
    "lens": ("lens", {"na": [0.4, 0.6, 0.8], **LENS}, 0.9),
}

if __name__ == "__main__":
    for name, (model, parameters, _) in JOBS.items():
        fr.sweep(model, parameters, f"stores/{name}.zarr", chunk_size={"plain": 20, "cone": 3}.get(name, 2))
    if hasattr(fr, "Part"):
        fr.sweep(holding_records(), {"x": [1.0, 2.0]}, "stores/records.zarr")
    shutil.make_archive("stores", "zip", "stores")
