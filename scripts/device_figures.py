"""Draws the pictures of docs/long-devices.md and docs/nanofibre.md.

Usage: python scripts/device_figures.py [FOLDER]. The pictures go to docs/images by default.
"""

import re
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastray as fr

DOCS = Path(__file__).resolve().parent.parent / "docs"


def field_and_powers(wave: fr.Wave, z: np.ndarray | None = None) -> Figure:
    figure = Figure(figsize=(9, 5.4), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    fr.plot.wave_field(wave, z, ax=above).set_xlabel("")
    fr.plot.mode_powers(wave, z, ax=below)
    return figure


def taper() -> Figure:
    fibre = fr.LayeredRod([4.1, 62.5], [1.4492, 1.444])
    return field_and_powers(fr.propagate([fr.Section(fibre, 6000, lambda z: 0.08 ** (z / 6000))], 1.55))


def nanofibre() -> Figure:
    page: dict = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "nanofibre.md").read_text("utf-8"), re.DOTALL)), page)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(page["z"], page["radius"], label="exponential")
    left.plot(page["height"] / page["height"][-1] * page["length"], page["radius"], label="along the adiabatic limit")
    left.set(xlabel="z", ylabel="outer radius")
    left.legend()
    fr.plot.mode_powers(page["best"], ax=right)
    return figure


def cone_modes() -> Figure:
    cone = fr.Cone(2.5, 25.0, 1.45)
    figure = field_and_powers(fr.propagate([cone], 1.0, rtol=3e-2), np.linspace(0, 28, 113))
    end = fr.surface_field(cone, 1.0, z=0.0).total_reflection_end
    figure.axes[1].axvline(end, color="k", linestyle=":")
    figure.axes[1].legend(fontsize="small", ncols=3, loc="lower left")
    figure.axes[1].annotate("the modal rays\nstart to leak", (end, 1e-5), xytext=(4, 0), textcoords="offset points")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS / "images"
    for draw in (taper, nanofibre, cone_modes):
        draw().savefig(folder / f"{draw.__name__.replace('_', '-')}.png", dpi=80)
