"""Draws figures 3 to 10 of the paper on the hyperboloidal lens for docs/papers.md, and prints what its lenses are.

Usage: python scripts/lens_figures.py [FOLDER]. The pictures go to docs/images by default.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastray as fr

# The paper's lengths are in units of 1/k.
WAVELENGTH, INDEX = 2 * np.pi, 1.8
SIZES = ((20, 5, 15), (16, 4, 20))


def papers_lenses(a: float, b: float, d: float) -> dict[str, fr.HyperbolicLens | fr.AplanaticLens]:
    """The paper integrates to where the normal tilts by arctan(d/2c). Its Debye-Wolf lens is aplanatic."""
    tilt = np.arctan(d / (2 * np.hypot(a, b)))
    lens = fr.HyperbolicLens(a, b, INDEX, 2 * b**2 / np.sqrt((a / np.tan(tilt)) ** 2 - b**2))
    last_ray = np.arcsin(INDEX * np.sin(tilt)) - tilt
    return {"Maslov": lens, "Debye-Wolf": fr.AplanaticLens(np.sin(last_ray), lens.focal_length)}


def figures(a: float, b: float, d: float) -> Figure:
    def fields(x: np.ndarray | float, z: np.ndarray | float) -> dict[str, fr.FocalField]:
        return {name: fr.focal_field(lens, WAVELENGTH, x, 0, z) for name, lens in papers_lenses(a, b, d).items()}

    figure = Figure(figsize=(10, 6.4), layout="constrained")
    (across, along), maps = figure.subplots(2, 2)
    x, z = np.linspace(-40, 40, 321), np.linspace(-200, 200, 401)
    for ax, axis, position, cut in ((across, "kx", x, fields(x, 0)), (along, "kz", z, fields(0, z))):
        for (name, field), style in zip(cut.items(), ("-", "--"), strict=True):
            fr.plot.focal_cut(position, field, ax, axis=axis, label=name, linestyle=style)
    across.legend()
    for ax, (name, field) in zip(maps, fields(x[:, None], z).items(), strict=True):
        fr.plot.focal_contours(x, z, field, ax, axes=("kx", "kz")).set_title(name)
    figure.suptitle(f"ka = {a}, kb = {b}, kd = {d}, n = {INDEX}")
    return figure


def describe(a: float, b: float, d: float) -> None:
    lens, whole = papers_lenses(a, b, d)["Maslov"], fr.HyperbolicLens(a, b, INDEX, d)
    maslov, optics = (fr.focal_field(lens, WAVELENGTH, 0, 0, 0, method) for method in ("maslov", "physical-optics"))
    print(
        f"ka {a}, kb {b}, kd {d}: eccentricity {np.hypot(a, b) / a:.3f}, kf {lens.focal_length:.3f},",
        f"total reflection at kρ {whole.pupil_radius:.3f}, integrated to kρ {lens.pupil_radius:.3f},",
        f"Fresnel number {lens.fresnel_number(WAVELENGTH):.3f}, Maslov's peak at kz",
        f"{fr.focal_spot(lens, WAVELENGTH).focal_shift:.3f}, |E| at the focus {np.sqrt(maslov.intensity):.4f},",
        f"and by physical optics {np.sqrt(optics.intensity):.4f}",
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/images"
    # These lenses are far too small for either integral, as the manual explains.
    warnings.filterwarnings("ignore", "the Fresnel number", fr.ValidityWarning)
    for number, sizes in enumerate(SIZES, 1):
        figures(*sizes).savefig(folder / f"lens-paper-{number}.png", dpi=80)
        describe(*sizes)
