"""A device with weak reflections at many wavelengths.

Each piece changes slowly with the wavenumber, though the whole does not. So each piece's S-matrix and β are
interpolated by themselves, and the waves bounce between them as vectors.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, stop_if_given_up
from fastray.propagation._band import applied
from fastray.propagation._blocks import Block, Chain, Uniform

_MOST_BOUNCES, _AT_ONCE = 12, 128


class Sample(NamedTuple):
    """One piece, with the wavelength first. A straight one has no `block`, and a `phase` for each mode.

    Any other has one `phase`, which was taken out of its transmission.
    """

    block: Block | None
    phase: Any


def samples_of(whole: Chain, size: int) -> list[Sample]:
    """With `size` modes, whether or not so many are guided."""
    found = []
    for node in whole.nodes:
        if isinstance(node, Uniform):
            beta = node.beta()
            found.append(Sample(None, np.pad(beta * node.length, ((0, 0), (0, size - beta.shape[1])), "edge")))
            continue
        r, t, back_r, back_t = node.block
        phase = node.mean_phase() if node.length else np.zeros((len(t), 1))  # type: ignore[attr-defined]
        turn, more = np.exp(-1j * phase)[..., None] if node.length else 1, (0, size - t.shape[-1])
        padded = (np.pad(one, ((0, 0), more, more)) for one in (r, t * turn, back_r, back_t * turn))
        found.append(Sample(Block(*padded), phase))
    return found


def stacked(parts: Sequence[list[Sample]]) -> list[Sample]:
    return [
        Sample(
            each[0].block and Block(*map(np.concatenate, zip(*(one.block or () for one in each), strict=True))),
            np.concatenate([one.phase for one in each]),
        )
        for each in zip(*parts, strict=True)
    ]


def _passed(matrices: Complexes, weights: Floats, waves: Complexes) -> Complexes:
    """The interpolated matrix times the waves, as (wavelength, input, mode)."""
    if not waves.any():
        return waves
    flat, rows = waves.reshape(-1, waves.shape[-1]), matrices.reshape(-1, waves.shape[-1]).T
    if np.iscomplexobj(rows):
        each = (flat @ rows).reshape(*waves.shape[:2], len(matrices), -1)
        return np.asarray((weights[:, None, None] @ each)[:, :, 0])
    each = (np.stack([flat.real, flat.imag]) @ rows).reshape(2, *waves.shape[:2], len(matrices), -1)
    real, imaginary = (weights[:, None, None] @ each)[..., 0, :]
    return np.asarray(real + 1j * imaginary)


def bounced(samples: list[Sample], weights: Floats, inputs: Floats, least: float) -> Complexes | None:
    """The reflected and the transmitted waves, as (2, wavelength, mode, input), unless the bounces do not fade.

    `weights` takes values at the samples' wavelengths to those that are wanted. `inputs` is (input, mode).
    """
    found = np.zeros((2, len(weights), *inputs.shape), complex)
    for start in range(0, len(weights), _AT_ONCE):
        stop_if_given_up()
        own = weights[start : start + _AT_ONCE]
        turns = [np.exp(1j * applied(own, sample.phase))[:, None] for sample in samples]
        wave = np.broadcast_to(inputs + 0j, (len(own), *inputs.shape))
        echoes: list[Complexes] = [0 * wave] * len(samples)
        for bounce in range(2 * _MOST_BOUNCES + 1):
            back = bounce % 2
            for place in reversed(range(len(samples))) if back else range(len(samples)):
                if block := samples[place].block:
                    r, t = block[2:] if back else block[:2]
                    wave, echoes[place] = turns[place] * _passed(t, own, wave) + echoes[place], _passed(r, own, wave)
                else:
                    wave = turns[place] * wave
            found[1 - back, start : start + _AT_ONCE] += wave
            wave = 0 * wave
            if sum(np.abs(echo).max() for echo in echoes) < least:
                break
        else:
            return None
    return found.mT
