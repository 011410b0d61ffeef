"""Pictures of scattering matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastray._core import checks
from fastray.network import Network
from fastray.plot._axes import axes_or_new, frequency_axis

# Of many ports, only the strongest entries are drawn.
_MOST_LINES, _FAINTEST_DB = 6, -100.0


def s_parameters(
    network: Network,
    ax: Any = None,
    *,
    entries: Sequence[tuple[int, int]] | None = None,
    length_unit: str | None = None,
) -> Any:
    """Draw entries of a scattering matrix in decibels against frequency.

    Parameters
    ----------
    network : Network
        That of one body at several wavelengths.
    ax : matplotlib axes, optional
        Where to draw. By default a new figure.
    entries : sequence of (to, from), optional
        Indices into `network.s`, from 0. The legend counts from 1, as in S21. By default, what the first port sends
        into the travelling modes, at most six.
    length_unit : str, optional
        The unit of the wavelength, such as "mm", for a scale in GHz. Without it, the scale is 1/wavelength.

    Returns
    -------
    The axes.
    """
    checks.instance("network", network, Network)
    if len(network.shape) != 1 or np.shape(network.wavelength) != network.shape:
        raise ValueError(f"network must be along one array of wavelengths, but has the shape {network.shape}")
    if entries is None:
        travelling = {0} | {
            port for plane in network._planes for port in np.array(plane.ports)[plane.travelling.any(axis=0)]
        }
        strongest = sorted(travelling, key=lambda port: -np.abs(network.s[:, port, 0]).max())[:_MOST_LINES]
        entries = [(port, 0) for port in sorted(strongest)]
    pairs = checks.integer("entries", entries, 0, len(network.ports) - 1)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"entries must be a list of pairs (to, from), but is {entries!r}")
    ax = axes_or_new(ax)
    order, frequency = frequency_axis(ax, network.wavelength, length_unit)
    for to, from_ in pairs.tolist():
        label = f"S{to + 1}{',' * (max(to, from_) > 8)}{from_ + 1}: {network.ports[to]._called}"
        decibels = np.maximum(-network.insertion_loss[order, to, from_], _FAINTEST_DB).round(9)
        ax.plot(frequency, decibels, ".-" if order.size <= 20 else "-", label=label)
    ax.set_ylabel("|S| (dB)")
    ax.legend()
    return ax
