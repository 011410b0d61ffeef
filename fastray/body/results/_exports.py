"""Files that other tools read. Both formats have the time factor exp(+jωt), so every amplitude is conjugated."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import SPEED_OF_LIGHT, Floats, Record, Shape, Values, checks, replacing_shared
from fastray._version import __version__
from fastray._waves import Pattern, ludwig
from fastray.body.results._outcome import Outcome
from fastray.materials import micrometres
from fastray.network import write_touchstone


class Exports(Record):
    """The files of a `Solution` for one body and source, at one or more wavelengths."""

    wavelength: Values
    source: Any
    shape: Shape
    body: Any
    _outcomes: tuple[Outcome, ...]

    if TYPE_CHECKING:

        @property
        def pattern(self) -> Pattern: ...

    def write_touchstone(self, path: str | os.PathLike[str], length_unit: str) -> None:
        """Write S11 against frequency as a Touchstone file, for a circuit simulator or scikit-rf.

        A TEM port's file refers to the line's own impedance. Where the filling's loss or dispersion makes that complex
        or vary, S11 is renormalised to its real part in the middle of the band. Other modes have no such impedance.

        Parameters
        ----------
        path : path-like
            A name that ends in .s1p.
        length_unit : str
            The unit of the wavelength, such as "mm".
        """
        s11 = np.ravel(self.s11)  # type: ignore[attr-defined]
        checks.instance("length_unit", length_unit, str)
        wavelengths, numbers = map(list, zip(*self._by_frequency(), strict=True))
        gigahertz = SPEED_OF_LIGHT * 1e-3 / micrometres(length_unit.strip()) / np.array(wavelengths)
        is_line = self.source.mode == "TEM"
        lines = [[self._outcomes[n].reading.feed.terminals[0].impedance if is_line else np.nan] for n in numbers]
        write_touchstone(path, gigahertz, s11[numbers, None, None], np.array(lines, complex), [self.source.mode])

    def write_cut(
        self,
        path: str | os.PathLike[str],
        theta: ArrayLike | None = None,
        phi: ArrayLike | None = None,
        z: ArrayLike = 0.0,
    ) -> None:
        """Write the far field as polar cuts in TICRA's format, for a reflector code.

        The components are those of Ludwig's third definition, and their squares are gains. The format takes that about
        +z, wherever the beam points. Several wavelengths follow each other by rising frequency, each with all its cuts.

        Parameters
        ----------
        path : path-like
            The file, usually NAME.cut.
        theta : array_like, optional
            Evenly spaced angles from +z, in radians. By default from −π to π, in steps that resolve every lobe.
        phi : float or array_like, optional
            The azimuths of the cuts, in radians. By default they cover half a turn evenly, so that a reader can rebuild
            the sphere: 0, 45°, 90° and 135°, or more where the field has an azimuthal order above 2.
        z : float or array_like, default 0
            The point on the axis to which phases refer, such as `phase_center()`.
        """
        bands = self._by_frequency()
        phi = self._half_turn() if phi is None else checks.finite("phi", phi).ravel()
        theta, z = self._even(theta), checks.finite("z", z)
        if checks.broadcast_shape(designs=self.shape, z=z) != self.shape or not phi.size:
            raise ValueError("z must be one number or one for each wavelength, and phi must hold an azimuth")
        start, step = np.degrees([theta[0], (theta[-1] - theta[0]) / max(theta.size - 1, 1)])
        self.pattern._radiating()
        lines = []
        for wavelength, number in bands:
            outcome = self._outcomes[number]
            beam, shift = outcome.radiation.beam, np.broadcast_to(z, self.shape).flat[number]
            scale = np.sqrt(beam.gain(np.ones(1, complex))) * np.exp(
                1j * outcome.reading.problem.wavenumber * shift * np.cos(theta)
            )
            distinct, inverse = np.unique(np.abs(theta), return_inverse=True)
            columns = beam.far_field(distinct)[inverse]
            for azimuth in phi:
                # Ludwig's components are smooth across the axis, where the azimuth gains π.
                own = azimuth + math.pi * (theta < 0)
                co, cross = ludwig(scale[:, None] * beam.linear(columns, own), own).conj().T
                lines += [
                    f"Field data in cuts: fastray {__version__}, wavelength {wavelength:.10g}",
                    f"{start: .10E} {step: .10E} {theta.size} {math.degrees(azimuth): .10E} 3 1 2",
                    *(
                        f"{one.real: .10E} {one.imag: .10E} {other.real: .10E} {other.imag: .10E}"
                        for one, other in zip(co.tolist(), cross.tolist(), strict=True)
                    ),
                ]
        _write(Path(path), lines)

    def _half_turn(self) -> Floats:
        """Ludwig's components of the order n have harmonics up to n + 1, and each cut gives two azimuths."""
        order = max(channel.order for one in self._outcomes for channel in one.reading.state.channels)
        return np.linspace(0, math.pi, 4 * math.ceil((order + 2) / 4), endpoint=False)

    def _even(self, theta: ArrayLike | None) -> Floats:
        if theta is None:
            # A lobe is at least 2π/size wide, and gets eight samples.
            size = max(one.radiation.beam.size for one in self._outcomes)
            return np.linspace(-math.pi, math.pi, 360 * 2 ** max(0, math.ceil(math.log2(size / 45))) + 1)
        angles = checks.finite("theta", theta).ravel()
        checks.require(np.abs(angles) <= math.pi + 1e-9, "theta", angles, "from −π to π (in radians)")
        if not angles.size or not np.allclose(angles, np.linspace(angles[0], angles[-1], angles.size), 0, 1e-7):
            raise ValueError("theta must hold evenly spaced angles, since the file has only their start and step")
        return angles

    def _by_frequency(self) -> list[tuple[float, int]]:
        """Each distinct wavelength, longest first, with the number of its design."""
        bodies = set(map(id, np.ravel(self.body)))
        if not self._outcomes or len(bodies) != 1 or math.prod(self.source.shape) != 1:
            raise ValueError(
                f"a file holds one body and source, but the solution is of several: its shape is {self.shape}"
            )
        wavelengths, numbers = np.unique(np.broadcast_to(self.wavelength, self.shape), return_index=True)
        return list(zip(wavelengths.tolist(), numbers.tolist(), strict=True))[::-1]


def _write(path: Path, lines: list[str]) -> None:
    with replacing_shared(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="ascii")
