"""The four methods behind one interface, the `Sampler`."""

from typing import Any

import numpy as np

from fastray._core import Complexes, Concern, Floats, ToleranceWarning, ValidityWarning, checks, paced
from fastray.lens.integrals._physical_optics import surface_field
from fastray.lens.integrals._plane_waves import RoundSpectrum, Survey, peak_field
from fastray.lens.integrals._rays import behind_the_face, ray_field, turned
from fastray.lens.pupil import PupilField, Sphere
from fastray.lens.spectrum import Integrand, Spectrum
from fastray.lens.sums import LABEL, Points, Region

METHODS = ("maslov", "debye-wolf", "rays", "physical-optics")
# Rays are infinite at a focus.
SPOT_METHODS = tuple(method for method in METHODS if method != "rays")
PLANE_WAVE_METHODS = METHODS[:2]
# Rays and physical optics take this many points of a batch at a time.
_POINTS_AT_ONCE = {"rays": 2**14, "physical-optics": 2**17}
# Here the peak is 5% stronger than plane waves make it.
LOWEST_FRESNEL_NUMBER = 5.0
_LOW_FRESNEL_NUMBER = (
    f"the Fresnel number is below {LOWEST_FRESNEL_NUMBER:g}, too low for Maslov's and Debye and Wolf's integrals: use "
    "method='physical-optics'"
)


def checked_method(beam: PupilField, method: Any, options: tuple[str, ...] = METHODS) -> str:
    usual = "debye-wolf" if isinstance(beam.face, Sphere) else "maslov"
    method = usual if method is None else checks.choice("method", method, options)
    if not beam.is_plain and method not in PLANE_WAVE_METHODS:
        parts = "layers" if beam.screen is None else "an illumination's zernike or pupil"
        raise ValueError(f"method={method!r} cannot take {parts}: use method={usual!r}")
    return str(method)


def is_aberrated(method: str) -> bool:
    return method != "debye-wolf"


class Sampler:
    """The field of a batch of designs inside a region. Tables of points have a row for each design.

    Plane waves are summed by one of two kernels. Round light in one medium comes with a `survey`, and goes many designs
    at a time to `RoundSpectrum`. Any other goes one at a time to `Spectrum`.
    """

    def __init__(self, beam: PupilField, method: str, rtol: float, region: Region, survey: Survey | None) -> None:
        self.beam, self.region, self._method, self._rtol = beam, region, method, rtol
        self._concerns: list[Concern] = []
        self._spectrum: Spectrum | RoundSpectrum | None = None
        if survey is None:
            integrand = Integrand(beam, is_aberrated(method))
            self._spectrum, rim = Spectrum(integrand, rtol, *(column.item() for column in region)), integrand.rim.rho
        elif method in PLANE_WAVE_METHODS:
            self._spectrum, rim = RoundSpectrum(survey, rtol, region), survey.rim
        else:
            self._peak, self._error = peak_field(survey, float(survey.nodes[:, 1].max())), np.zeros(len(beam.k))
            return
        is_small = beam.fresnel_number(rim)[:, 0] < LOWEST_FRESNEL_NUMBER
        self._concerns.append(Concern(ValidityWarning, _LOW_FRESNEL_NUMBER, is_small))

    @property
    def error(self) -> Floats:
        """The worst so far, for each design."""
        return self._error if self._spectrum is None else np.array(self._spectrum.error, ndmin=1, copy=None)

    def all_concerns(self) -> list[Concern]:
        missed = Concern(ToleranceWarning, "the focal field did not meet rtol", ~(self.error <= self._rtol))
        return [*self._concerns, missed]

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool = False) -> Complexes:
        """E or H as (design, point, 3), summed at each point."""
        if self._spectrum is not None:
            return self._spectrum.field(x, y, z, magnetic)
        r = np.hypot(x, y)
        self._concerns.append(behind_the_face(self.beam, r, z))
        harmonics = self._by_rays(r, z, magnetic) if self._method == "rays" else self._by_currents(r, z, magnetic)
        total = turned(self.beam.harmonics, harmonics, x, y)
        return np.ascontiguousarray(total * np.asarray(self.beam.admittance)[..., None] if magnetic else total)

    def intensity(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """|E|² at places that broadcast together, with the designs along their first axis."""
        places = np.broadcast_arrays(x, y, z)
        x, y, z = (values.reshape(len(values), -1) for values in places)
        parts = self.field(x, y, z).view(np.float64)
        return np.asarray(np.einsum("dpi,dpi->dp", parts, parts).reshape(places[0].shape))

    def intensity_on_grid(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """|E|² as (design, x, y, z)."""
        if isinstance(self._spectrum, Spectrum):
            return self._spectrum.intensity(x[0], y[0], z[0])[None]
        return self.intensity(x[:, :, None, None], y[:, None, :, None], z[:, None, None])

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        """As `field`, by the cheapest way, at the very tables from `Split` that the region was made around.

        On a grid each (x, y) is at every z, and they come in lines of this width. For scattered points it is 0.
        """
        if self._spectrum is not None:
            self._spectrum.fill(points, width, magnetic, out)
            return
        (x, y, z), size = points, max(_POINTS_AT_ONCE[self._method] // len(out), 1)
        heights = z.shape[1] if width else 1
        for some in paced(LABEL, out.shape[1], size, size):
            for start in range(some.start, some.stop, size):
                # A plane at a time, so that equal radii come together.
                height, place = np.divmod(np.arange(start, min(start + size, some.stop)), x.shape[1])
                field = self.field(x[:, place], y[:, place], z[:, height if width else place], magnetic)
                out[:, place * heights + height] = field

    def _by_currents(self, r: Floats, z: Floats, magnetic: bool) -> Complexes:
        # The plane waves' peak can be twice the true one on a lens smaller than a wavelength.
        peak = self._peak / 3
        fields, error = surface_field(self.beam, r, z, self._rtol * peak, magnetic)
        self._error = np.maximum(self._error, error / peak + 1e-15 * (self.beam.k * self.beam.face.focal_length)[:, 0])
        return fields

    def _by_rays(self, r: Floats, z: Floats, magnetic: bool) -> Complexes:
        fields = ray_field(self.beam, r, z, magnetic)
        size = np.linalg.norm(fields, axis=(0, -1)) / self._peak[:, None]
        reason = "some points are at a caustic, where rays fail: use method='maslov'"
        at_focus = self.beam.k * np.hypot(r, z) < 1
        self._concerns.append(Concern(ValidityWarning, reason, ((size > 1) | at_focus).any(axis=1)))
        # Only rounding is left, mostly that of the phase.
        radians = self.beam.k * (self.beam.face.focal_length + np.abs(z) + r)
        self._error = np.maximum(self._error, (1e-15 * radians * np.minimum(size, 1)).max(axis=1))
        return fields
