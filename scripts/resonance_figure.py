"""Draws the manual's picture of a microdisk's resonance."""

from pathlib import Path

import matplotlib.pyplot as plt

import fastray as fr

(mode,) = fr.resonances(fr.Body([fr.Part.tube(2.0, 0.2, 2.0 + 2e-4j)]), 0.9, 1.1, 16, 200)
figure, ax = plt.subplots(figsize=(5, 4), layout="constrained")
fr.plot.resonance(mode, ax)
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "resonance.png", dpi=90)
