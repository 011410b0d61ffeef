"""Draws the three studies of Venkataraman's paper for docs/papers.md, and prints its table of efficiencies.

Usage: python scripts/venkataraman_figures.py [FOLDER]. The pictures go to docs/images by default.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastray as fr

INDEX = 1.6
# A ring of order 1 launches only HE11 below V = 3.83.
WIDTHS = {"single-mode": (1.5, 2.0, 3.0), "overmoded": (5.0, 8.0, 12.0)}
RATIOS = (0.5, 1.0, 1.2, 1.5, 2.0)


def rod_of(v: np.ndarray | float) -> fr.Rod:
    return fr.Rod(v / (2 * np.pi * np.sqrt(INDEX**2 - 1)), INDEX)


def studies() -> Figure:
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    degrees, ratios = np.linspace(0, 90, 1801), np.linspace(0.02, 3, 299)
    for (kind, widths), (pattern, power, efficiency) in zip(WIDTHS.items(), figure.subplots(2, 3), strict=True):
        for v in widths:
            rod = rod_of(v)
            sources = fr.launch(rod, 1.0, rod.radius * ratios)
            theta_part, phi_part = fr.launch(rod, 1.0, 1.2 * rod.radius).intensity(np.radians(degrees))
            (line,) = pattern.plot(degrees, 1e3 * theta_part)
            pattern.plot(degrees, 1e3 * phi_part, color=line.get_color(), ls="--")
            power.plot(ratios, 1e3 * sources.guided_power)
            count = len(sources.mode_power)
            efficiency.plot(ratios, sources.efficiency, label=f"V = {v:g}, {count} mode{'s' * (count > 1)}")
        pattern.set(xlabel="angle from the axis (degrees)", ylabel=f"{kind} rods\nintensity (mW/sr)", xlim=(0, 90))
        power.set(xlabel="b/a", ylabel="guided power (mW)", xlim=(0, 3))
        efficiency.set(xlabel="b/a", ylabel="launching efficiency", xlim=(0, 3), ylim=(0, 1))
        efficiency.legend(fontsize="small")
        for ax in (power, efficiency):
            ax.axvline(1, color="0.7", lw=0.8)
    figure.axes[0].set_title("b/a = 1.2: θ- (solid) and φ-polarised", fontsize="medium")
    return figure


def against_width() -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    ax, v = figure.subplots(), np.linspace(0.8, 16, 1500)
    rod = rod_of(v[:, None])
    ax.plot(v, fr.launch(rod, 1.0, rod.radius * RATIOS).efficiency, label=[f"b/a = {ratio:g}" for ratio in RATIOS])
    ax.axvspan(0, fr.cutoff_v(rod_of(1.0), "HE12"), color="0.93")
    ax.set(xlabel="rod width V (shaded: single-mode)", ylabel="launching efficiency", xlim=(0.8, 16), ylim=(0, 1))
    figure.legend(loc="outside right upper", fontsize="small")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/images"
    studies().savefig(folder / "ring-studies.png", dpi=85)
    against_width().savefig(folder / "ring-width.png", dpi=85)
    widths = np.concatenate(list(WIDTHS.values()))
    rods = rod_of(widths)
    print("| b/a |", *(f"V = {v:g} |" for v in widths))
    for ratio in RATIOS:
        print(f"| {ratio:g} |", *(f"{value:.2g} |" for value in fr.launch(rods, 1.0, rods.radius * ratio).efficiency))
