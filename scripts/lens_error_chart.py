"""Charts Maslov's integral and physical optics against the full-wave field, as a lens grows, for the manual.

Usage: python scripts/lens_error_chart.py [FOLDER]. The picture goes to docs/images by default.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastray as fr

METHODS = {"full-wave": "k.-", "physical-optics": "C0.--", "maslov": "C1.:"}
# Each lens at a diameter of one wavelength, and the diameters to which it is scaled.
LENSES = {
    "The paper's shape, n = 1.8": (fr.HyperbolicLens(4 / 3, 1 / 3, 1.8, 1.0), [15 / (2 * np.pi), 3, 4, 5, 6, 8, 11]),
    "Stigmatic, f = D, n = 1.5": (fr.HyperbolicLens.stigmatic(1.0, 1.5, 1.0), [2, 3, 4, 6, 8, 11, 15, 30, 60, 200]),
}


def at_the_focus(shape: fr.HyperbolicLens, diameter: float, method: str) -> complex:
    lens = fr.HyperbolicLens(diameter * shape.a, diameter * shape.b, shape.index, diameter)
    return complex(fr.focal_field(lens, 1.0, 0, 0, 0, method, rtol=1e-2 if method == "full-wave" else 1e-4).E[0])


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/images"
    warnings.filterwarnings("ignore", "the Fresnel number", fr.ValidityWarning)
    figure = Figure(figsize=(10, 6), layout="constrained")
    for (title, (shape, diameters)), (top, bottom) in zip(
        LENSES.items(), figure.subplots(2, 2, sharex="col").T, strict=True
    ):
        fields = {name: np.array([at_the_focus(shape, one, name) for one in diameters]) for name in METHODS}
        print(f"{title}\n{'diameter':<16}", np.round(diameters, 2))
        for name, style in METHODS.items():
            error = np.abs(fields[name] / fields["full-wave"] - 1)
            print(f"{name:<16}", np.abs(fields[name]).round(2), "error", error.round(3))
            top.plot(diameters, np.abs(fields[name]), style, label=name)
            if name != "full-wave":
                bottom.plot(diameters, 100 * error, style)
        top.set(title=title, ylabel="|E| at the paraxial focus", xscale="log", yscale="log")
        bottom.set(xlabel="diameter (wavelengths)", ylabel="error of the complex E (%)", yscale="log")
        ticks = [one for one in (3, 5, 10, 30, 100, 200) if one <= diameters[-1]]
        bottom.set_xticks(ticks, map(str, ticks))
        bottom.set_xticks([], minor=True)
        top.grid(alpha=0.3)
        bottom.grid(alpha=0.3)
    top.legend()
    figure.savefig(folder / "lens-error.png", dpi=80)
