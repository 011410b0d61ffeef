"""Draws the manual's pictures of modal rays, and prints their tables in docs/validation-rays.md.

Usage: python scripts/whitman_figures.py [FOLDER]. The pictures go to docs/images by default.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import fastray as fr
from fastray import plot

ROOT = Path(__file__).resolve().parent.parent
# The permittivity, radius and length of each full-wave table, with lengths in wavelengths.
TABLES = [(2.1, 2.5, 10), (2.56, 1, 6), (2.1, 0.3, 3), (11.7, 0.13, 2)]
WIDEST = fr.Cone(2.5, 10.0, 2.1**0.5)


def rod_rays() -> Figure:
    """Whitman's figure 2, and the mode function in its three forms."""
    rays = fr.RodRays(fr.solve_mode(fr.Rod(3.0, 1.5), 1.0, "HE53"))
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")
    plot.rays_from_base(rays, left)
    rho = np.linspace(0, 3, 600)
    for form, style in (("exact", "k-"), ("uniform", "C0--"), ("rays", "C1-")):
        right.plot(rho, rays.mode_function(rho, form), style, label=form)
    right.set(xlabel="ρ", ylabel="mode function", ylim=(-0.4, 0.7))
    right.legend(fontsize="small")
    return figure


def cone_rays() -> Figure:
    """Whitman's figures 3, 4 and 7."""
    rays = fr.ConeRays(fr.Cone(2.0, 16.0, 1.5), 1.0, "HE31")
    figure = plt.figure(figsize=(13, 4.4), layout="constrained")
    figure.get_layout_engine().set(wspace=0.1)
    for place, start in ((1, 0.0), (2, 9.5)):
        plot.rays_3d(rays, figure.add_subplot(1, 3, place, projection="3d"), start=start)
    plot.rays_from_base(rays, figure.add_subplot(1, 3, 3))
    return figure


def cone_wall() -> Figure:
    """The widest table's cone by both methods."""
    figure = plt.figure(figsize=(10, 4.6), layout="constrained")
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="polar")
    for method in ("rays", "full-wave"):
        plot.wall_field(fr.surface_field(WIDEST, 1.0, np.linspace(0.02, 9.9, 400), method=method, rtol=0.05), left)
        plot.polar_pattern(fr.radiate(WIDEST, 1.0, method=method, rtol=0.01), right)
    return figure


def cone_tables() -> Figure:
    """The ray pattern beside each table. It prints the errors."""
    figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
    print("permittivity, radius, length | V | dB on the axis | worst dB within 6, 10, 20 dB of the peak | power")
    for ax, (permittivity, radius, length) in zip(axes.flat, TABLES, strict=True):
        lines = (ROOT / f"tests/data/cone_eps{permittivity}_a{radius}_L{length}.csv").read_text().splitlines()
        degrees, table = np.hsplit(np.loadtxt([line for line in lines if line[0].isdigit()], delimiter=","), [1])
        pattern = fr.radiate(fr.Cone(radius, length, permittivity**0.5), 1.0, method="rays")
        gain = 10 * np.log10(pattern.gain(np.radians(degrees), [0, np.pi / 2]))
        worst = ", ".join(f"{np.abs(gain - table)[table > table.max() - drop].max():.1f}" for drop in (6, 10, 20))
        v, power = 2 * np.pi * radius * (permittivity - 1) ** 0.5, pattern.radiated_power + pattern.reflected_power
        print(f"{permittivity}, {radius}, {length} | {v:.1f} | {gain[0, 0] - table[0, 0]:+.1f} | {worst} | {power:.2f}")
        for column, plane in enumerate("EH"):
            ax.plot(degrees, gain[:, column], f"C{column}-", label=f"{plane}-plane, rays")
            ax.plot(degrees, table[:, column], f"C{column}--", label=f"{plane}-plane, Meep")
        ax.set(title=f"ε = {permittivity}, radius {radius}, length {length}", ylim=table.max() + np.array([-35, 2]))
    axes[0, 0].legend(fontsize="small")
    figure.supxlabel("angle from the axis (degrees)")
    figure.supylabel("gain (dBi)")
    return figure


def print_roots() -> None:
    ranks = (1, 2, 8, 32, 128)
    print(f"ray root less exact u, at index 1.6 and V = 5 × rank + 8, for the ranks {ranks}")
    rods = [fr.Rod((5 * rank + 8) / (2 * np.pi * (1.6**2 - 1) ** 0.5), 1.6) for rank in ranks]
    for family in ("HE1", "EH1", "HE4", "TE0", "TM0"):
        modes = [fr.solve_mode(rod, 1.0, f"{family},{rank}") for rod, rank in zip(rods, ranks, strict=True)]
        print(family, *(f"{fr.RodRays(mode).root() - mode.u:+.2g}" for mode in modes), sep=" | ")


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs/images"
    folder.mkdir(parents=True, exist_ok=True)
    # The pictures show where rays fail as well.
    warnings.simplefilter("ignore", fr.ValidityWarning)
    print_roots()
    for draw in (rod_rays, cone_rays, cone_wall, cone_tables):
        path = folder / f"{draw.__name__.replace('_', '-')}.png"
        draw().savefig(path, dpi=80)
        # A palette makes the file a third of the size.
        Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    main()
