"""Images of a point in the sample, from the field that the objective would focus on it.

By reciprocity, a dipole p sends a pixel the power Σ |p·E|², where E is the focus of each of the two polarisations that
the pixel could send back. An image is the focus turned half round: with the beam at x, the point is at −x from it.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, paced
from fastray.lens.microscope._slide import Slide
from fastray.lens.pupil import AplanaticLens, Illumination, checked_designs
from fastray.lens.spectrum import Integrand, Spectrum
from fastray.lens.spot import highest_on_line, windows

_VOXELS_AT_ONCE = 2**21


@dataclass
class Imaging:
    """One colour's way through the microscope. The pupil's radius is 1, and `error` is the worst so far.

    `noise` is the largest intensity so far that the error of the field alone could give.
    """

    na: float
    wavelength: float
    slide: Slide
    rtol: float
    error: float = field(default=0.0, init=False)
    noise: float = field(default=0.0, init=False)

    def _integrand(self, polarization: Any, light: Illumination | None, charge: int = 0) -> Integrand:
        index = float(self.slide.indices[0].real)
        lens = AplanaticLens(self.na, index / self.na, index)
        return Integrand(
            checked_designs(lens, self.wavelength, polarization, light, charge, None).beam, False, self.slide
        )

    @property
    def _cosine(self) -> float:
        return math.sqrt(1 - (self.na / self.slide.indices[0].real) ** 2)

    @property
    def _ideal_peak(self) -> float:
        """|E|² at the focus of a uniform pupil in the immersion alone."""
        integral = 2 / 3 * (1 - self._cosine**1.5) + 2 / 5 * (1 - self._cosine**2.5)
        return float((math.pi * integral / (self.wavelength * self.na)) ** 2 * self.slide.indices[0].real ** 3)

    @property
    def _ideal_area(self) -> float:
        """The integral of that focus's |E|² over a plane, by Parseval's theorem, over its peak."""
        return 2 * math.pi / (float(self.slide.indices[0].real) * (1 + self._cosine) * self._ideal_peak)

    def best_focus(self) -> float:
        """The travel at which a free dipole's image is brightest on the axis, with a uniform pupil."""
        integrand = self._integrand("left", None)
        found = windows(integrand, self.wavelength / (self.slide.indices[0].real * (1 - self._cosine)), [])
        low, high, step = found[0].low, found[-1].high, found[0].along
        spectrum = Spectrum(integrand, 1e-7, 0.0, low, high)

        def line(z: Floats) -> Floats:
            values = spectrum.at_points(0 * z[0], 0 * z[0], z[0])
            return np.asarray(np.vecdot(values, values).real[None])

        z = np.linspace(low, high, math.ceil((high - low) / step) + 2)[None]
        return highest_on_line(line, z, line(z)).item()

    def intensity(
        self,
        axes: tuple[Floats, Floats, Floats],
        dipole: Complexes | None,
        polarization: Any,
        light: Illumination,
        charge: int = 0,
    ) -> Floats:
        """|E|², or |dipole·E|², over the ideal peak, on a (z, y, x) grid."""
        z, y, x = axes
        plane, image = (np.tile(-x, y.size), np.repeat(-y, x.size)), np.empty((z.size, y.size * x.size))
        reach = math.hypot(np.abs(x).max(), np.abs(y).max())
        spectrum = Spectrum(self._integrand(polarization, light, charge), self.rtol / 2, reach, z.min(), z.max())
        size = max(_VOXELS_AT_ONCE // image.shape[1], 1)
        for some in paced("psf", z.size, size, size):
            for start in range(some.start, some.stop, size):
                values = spectrum.on_grid(*plane, z[start : start + size], x.size)
                values = values if dipole is None else np.einsum("pzi,i->pz", values, dipole)[..., None]
                parts = values.view(np.float64)
                image[start : start + size] = np.einsum("pzi,pzi->pz", parts, parts).T
        self.error = max(self.error, 2 * spectrum.error)
        self.noise = max(self.noise, (spectrum.error * spectrum.peak) ** 2 / self._ideal_peak)
        image /= self._ideal_peak
        return image.reshape(z.size, y.size, x.size)

    def emission(self, axes: tuple[Floats, Floats, Floats], dipole: Complexes | None, light: Illumination) -> Floats:
        is_round = light.pupil is None and not any(m for _, m in light.zernike or ())
        if dipole is None and is_round:
            # The two polarisations are then each other's mirror images.
            return self.intensity(axes, None, "left", light)
        image = self.intensity(axes, dipole, "left", light)
        image += self.intensity(axes, dipole, "right", light)
        return image / 2 if dipole is None else image

    def through_pinhole(
        self,
        axes: tuple[Floats, Floats, Floats],
        pixel: float,
        radius: float,
        dipole: Complexes | None,
        light: Illumination,
    ) -> Floats:
        """The integral of `emission` over a disc about each pixel, over the ideal focus's integral over a plane.

        The emission has no spatial frequency above 2 NA / λ. So it is sampled twice as finely as it need be, and its
        spectrum multiplied by the disc's, which is then rolled off in the empty band to keep the filter short.
        """
        from scipy.fft import irfft2, next_fast_len, rfft2
        from scipy.special import erfc, j1

        band, sigmas = 2 * self.na / self.wavelength, math.sqrt(-math.log(self.rtol))
        split = math.ceil(4 * band * pixel)
        step = pixel / split
        empty = 1 / (2 * step) - band
        margin = math.ceil((radius + 2 * sigmas**2 / (math.pi * empty)) / step)
        fine = [axis[0] + step * np.arange(-margin, split * (axis.size - 1) + margin + 1) for axis in axes[1:]]
        shape = [next_fast_len(axis.size, real=True) for axis in fine]
        frequency = np.hypot(np.fft.fftfreq(shape[0], step)[:, None], np.fft.rfftfreq(shape[1], step))
        argument = 2 * math.pi * radius * frequency + 1e-100
        transfer = j1(argument) / argument * erfc(sigmas * (2 * (frequency - band) / empty - 1))
        transfer *= math.pi * radius**2 / self._ideal_area
        kept = tuple(slice(margin, axis.size - margin, split) for axis in fine)
        image = np.empty([axis.size for axis in axes])
        size = max(4 * _VOXELS_AT_ONCE // math.prod(shape), 1)
        for start in range(0, len(image), size):
            for height, plane in enumerate(
                self.emission((axes[0][start : start + size], fine[0], fine[1]), dipole, light), start
            ):
                image[height] = irfft2(rfft2(plane, shape) * transfer, shape)[kept]
        return np.maximum(image, 0, out=image)
