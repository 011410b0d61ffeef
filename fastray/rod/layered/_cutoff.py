"""The wavelength at which a layered or graded guide stops guiding a mode: where its count falls."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastray._core import Floats, ToleranceWarning, Values, checks, holding_warnings, warn_where
from fastray.materials import PEC
from fastray.rod.layered._equation import ELECTRIC, HYBRID, MAGNETIC, Equation, RadialStack
from fastray.rod.layered._geometry import GradedRod, LayeredRod
from fastray.rod.layered._layers import GuideLayers, Staircase, extrapolated, staircases
from fastray.rod.layered._names import Identity, identity_of
from fastray.rod.layered.lossless import mode_counts
from fastray.rod.layered.lossy import ideal_counts
from fastray.rod.modes import Label, guided_up_to, parse_name

# The search covers these values of k₀ × the last radius: the second for each unit of the mode's order and rank.
_THINNEST, _WIDEST = 1e-3, 1e3
_LASTING = Equation(HYBRID, 1), Equation(ELECTRIC, 0), Equation(MAGNETIC, 1)


def _stack(layers: GuideLayers, wavelength: Values) -> RadialStack | None:
    """None where an index is not known."""
    try:
        with holding_warnings(), np.errstate(all="ignore"):
            return layers.stack(wavelength)[0]
    except (ValueError, ArithmeticError):
        return None


def _cutoff(layers: GuideLayers, equation: Equation, place: int, shortest: float, longest: float) -> Values:
    """0 for a mode that is never guided in this range, and infinity for one that still is at its end."""

    def guided(wavelength: Values) -> Values:
        stack, shape = layers.stack(np.minimum(wavelength, longest)[()])
        counts = (mode_counts if stack.is_real else ideal_counts)(stack, equation).reshape(shape)
        return np.where((counts >= place) & (wavelength < longest), 1.0, -1.0)

    # The sliver below `shortest` gives every design an answer.
    found = guided_up_to(
        lambda at: np.where(at < shortest, 1.0, guided(np.maximum(at, shortest))), shortest / 1.01, longest * 1.1
    )
    return np.where(found > longest * (1 - 1e-9), math.inf, np.where(found < shortest * (1 + 1e-9), 0.0, found))


def _known_range(layers: GuideLayers, label: Label) -> tuple[float, float, bool]:
    """The wavelengths to search, and whether the indices' own range ends them."""
    radius = layers.edges(layers.rod.shape)[-1]
    shortest = 2 * math.pi * radius.min() / min(_WIDEST * (label.order + 2 * label.rank), 1e5)
    longest = 2 * math.pi * radius.max() / _THINNEST

    def known(wavelength: float) -> float:
        return 1.0 if shortest <= wavelength <= longest and _stack(layers, wavelength) is not None else -1.0

    if known(shortest) > 0 and known(longest) > 0:
        return shortest, longest, False
    end = guided_up_to(known, shortest, 1.1 * longest)
    if not end:
        layers.stack(math.sqrt(shortest * longest))
    start = 1 / guided_up_to(lambda inverse: known(1 / inverse), 1 / end, 1.1 / shortest)
    return start * (1 + 1e-12), end * (1 - 1e-12), end < longest * (1 - 1e-9)


def layered_cutoff_wavelength(rod: Any, mode: str, rtol: float) -> Values:
    label, rtol = parse_name(mode, scalar=True, metal=True), checks.tolerance(rtol, 1e-13, 1e-2)
    if 0 in rod.shape:
        return np.empty(rod.shape)
    levels: Sequence[GuideLayers] = [GuideLayers(rod)]
    if isinstance(rod, GradedRod):
        levels = [Staircase(rod, np.linspace(0, np.max(rod.radius), 9), 1)]
    shortest, longest, cut_short = _known_range(levels[0], label)
    if isinstance(rod, GradedRod):
        levels = [*staircases(rod, np.clip(np.max(rod.radius), shortest, longest), rtol)][:8]
    _, equation, place = identity_of(levels[0].stack(math.sqrt(shortest * longest))[0], label)
    found: list[Values] = []
    for layers in levels:
        found.append(_cutoff(layers, equation, place, shortest, longest))
        limit, change = extrapolated(found)
        missed = isinstance(rod, GradedRod) & (limit > 0) & np.isfinite(limit) & (change > rtol * limit)
        if not missed.any():
            break
        if np.all((limit > 0) & np.isfinite(limit)):
            shortest, longest = max(shortest, 0.7 * np.min(limit)), min(longest, 1.4 * np.max(limit))
    warn_where(missed, ToleranceWarning, "the graded profile's cut-off did not reach rtol")
    # Only HE11, LP01, TEM and a wire's TM01 can last for ever.
    if cut_short and not (place == 1 and equation in _LASTING) and np.isinf(limit).any():
        raise ValueError(f"{label} is still guided at the wavelength {longest:.6g}, past which an index is not known")
    return np.asarray(limit)[()]


def cutoff_scale(stack: RadialStack, identity: Identity) -> Floats:
    """The factor on each design's size that takes the mode to its cut-off, with the indices as they are."""
    indices = [PEC if np.isnan(row[:1]).any() else row for row in stack.indices]
    layers = GuideLayers(LayeredRod(stack.x / stack.x[-1], indices[:-1], indices[-1]))
    shortest, longest, _ = _known_range(layers, identity.label)
    with np.errstate(divide="ignore"):
        return np.asarray(2 * math.pi / (stack.x[-1] * _cutoff(layers, *identity[1:], shortest, longest)))
