"""Draws the manual's pictures of full-wave rod antennas, and prints their table in docs/validation-bodies.md.

Usage: python scripts/full_wave_figures.py [FOLDER]. The pictures go to docs/images by default.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastray as fr

ROOT = Path(__file__).resolve().parent.parent
PLANES = {"E": 0.0, "H": np.pi / 2}


def tables() -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    paths = sorted((ROOT / "tests/data").glob("cone_*.csv"))
    print("permittivity, radius, length | dBi on the axis | dB off there | within 10 dB | power − 1 | error")
    for ax, path in zip(figure.subplots(2, 2, sharex=True).flat, paths, strict=True):
        permittivity, radius, length = (float(part.lstrip("epsaL")) for part in path.stem.split("_")[1:])
        degrees, *fdtd = np.loadtxt(path, delimiter=",", comments=("#", "theta"), unpack=True)
        pattern = fr.radiate(fr.Cone(radius, length, permittivity**0.5), 1.0)
        dbi = 10 * np.log10([pattern.gain(np.radians(degrees), phi) for phi in PLANES.values()])
        for plane, ours, theirs in zip(PLANES, dbi, fdtd, strict=True):
            (line,) = ax.plot(degrees, ours, label=f"{plane}-plane")
            ax.plot(degrees[::2], theirs[::2], "o", color=line.get_color(), ms=3, label=f"{plane}-plane, FDTD")
        ax.set_title(f"ε = {permittivity:g}, radius {radius:g}, length {length:g}")
        ax.set_ylim(dbi.max() - 45, dbi.max() + 2)
        off, excess = np.abs(dbi - fdtd), pattern.radiated_power + pattern.reflected_power - 1
        worst = off[fdtd > np.max(fdtd) - 10].max()
        print(
            f"{ax.get_title()} | {dbi[0, 0]:.2f} | {off[0, 0]:.3f} | {worst:.3f} | {excess:.0e} | {pattern.error:.0e}"
        )
    figure.axes[0].legend(fontsize="small")
    figure.supxlabel("angle from the axis (degrees)")
    figure.supylabel("gain (dBi)")
    return figure


def antenna() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    ax, cone, lengths = figure.subplots(), fr.Cone(0.25, 2.0, 2.1**0.5), np.linspace(0, 20, 81)
    for ring_radius in (0.1, 0.25):
        patterns = fr.antenna(cone, 1.0, ring_radius, lengths, rtol=1e-2)
        label = f"ring radius {ring_radius:g}, launching efficiency {patterns.efficiency[0]:.2f}"
        ax.plot(lengths, 10 * np.log10(patterns.gain(0.0)), label=label)
    ax.axhline(10 * np.log10(fr.radiate(cone, 1.0).gain(0.0)), color="0.4", ls="--", label="fed by HE11 alone")
    ax.set(
        xlabel="rod length (wavelengths)", ylabel="gain on the axis (dBi)", title="ε = 2.1, radius 0.25, cone length 2"
    )
    ax.legend(fontsize="small")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs/images"
    for draw in (tables, antenna):
        draw().savefig(folder / f"full-wave-{draw.__name__}.png", dpi=80)
