"""The four methods behind one interface. A sampler gives the field of a batch of designs at tables of points."""

from typing import Any

import numpy as np

from fastray._core import Complexes, Concern, Floats, ToleranceWarning, ValidityWarning, checks, paced
from fastray.lens.integrals._meridional import behind_the_face, turned
from fastray.lens.integrals._physical_optics import surface_field
from fastray.lens.integrals._plane_waves import PlaneWaves, Survey, converged_waves, first_waves, peak_field
from fastray.lens.integrals._rays import ray_field
from fastray.lens.pupil import Beam, Sphere
from fastray.lens.spectrum import INTERPOLATION_SHARE, Integrand, Spectrum
from fastray.lens.sums import LABEL, Points, Region, sum_at_points, sum_directly, sum_on_grid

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


def checked_method(beam: Beam, method: Any, options: tuple[str, ...] = METHODS) -> str:
    usual = "debye-wolf" if isinstance(beam.face, Sphere) else "maslov"
    method = usual if method is None else checks.choice("method", method, options)
    if not beam.is_plain and method not in PLANE_WAVE_METHODS:
        parts = "layers" if beam.screen is None else "an illumination's zernike or pupil"
        raise ValueError(f"method={method!r} cannot take {parts}: use method={usual!r}")
    return str(method)


def is_aberrated(method: str) -> bool:
    return method != "debye-wolf"


def low_fresnel_number(beam: Beam, rim: Floats) -> Concern:
    return Concern(ValidityWarning, _LOW_FRESNEL_NUMBER, beam.fresnel_number(rim)[:, 0] < LOWEST_FRESNEL_NUMBER)


def missed_tolerance(error: Floats, rtol: float) -> Concern:
    return Concern(ToleranceWarning, "the focal field did not meet rtol", ~(error <= rtol))


class Sampler:
    """`error` and `concerns` hold the worst so far, for each design."""

    error: Floats

    def __init__(self, beam: Beam, rtol: float, region: Region) -> None:
        self.beam, self.rtol, self.region = beam, rtol, region
        self.concerns: list[Concern] = []

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool = False) -> Complexes:
        """E or H inside the region, as (design, point, 3)."""
        raise NotImplementedError

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        """As `field`, at the very tables, from `Split`, that the region was made around.

        On a grid each (x, y) is at every z, and they come in lines of this width. For scattered points it is 0.
        """
        raise NotImplementedError

    def all_concerns(self) -> list[Concern]:
        return [*self.concerns, missed_tolerance(self.error, self.rtol)]


class SpectrumSampler(Sampler):
    """One design, with any pupil and layers."""

    def __init__(self, beam: Beam, method: str, rtol: float, region: Region) -> None:
        super().__init__(beam, rtol, region)
        integrand = Integrand(beam, is_aberrated(method))
        self._spectrum, self.error = Spectrum(integrand, rtol, *(column.item() for column in region)), np.zeros(1)
        self.concerns.append(low_fresnel_number(beam, integrand.rim.rho))

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool = False) -> Complexes:
        self.fill((x, y, z), 0, magnetic, out := np.empty((*z.shape, 3), np.complex128))
        return out

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        x, y, z = (table[0] for table in points)
        if width:
            self._spectrum.on_grid(x, y, z, width, magnetic, out.reshape(x.size, z.size, 3))
        else:
            self._spectrum.at_points(x, y, z, magnetic, out[0])
        self.error[0] = self._spectrum.error


class PlainSampler(Sampler):
    """Many designs of round light in one medium, by any method."""

    def __init__(self, survey: Survey, method: str, rtol: float, region: Region) -> None:
        super().__init__(survey.maker.beam, rtol, region)
        self._method, self._waves = method, None
        rtol *= 1 - INTERPOLATION_SHARE
        least, least_for_peak = survey.nodes.max(axis=0).tolist()
        waves = first_waves(survey.maker, least, rtol) if method in PLANE_WAVE_METHODS else None
        self._peak = peak_field(survey, least_for_peak, waves)
        if waves is None:
            self.error = np.zeros(self._peak.size)
        else:
            self._waves, self.error = converged_waves(survey, waves, least, rtol, self._peak)
            self.concerns.append(low_fresnel_number(self.beam, survey.rim))
        self._quadrature_error = self.error

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        if self._waves is not None:
            self._by_table(self._waves, points, width, magnetic, out)
            return
        (x, y, z), size = points, max(_POINTS_AT_ONCE[self._method] // len(out), 1)
        heights = z.shape[1] if width else 1
        for some in paced(LABEL, out.shape[1], size, size):
            for start in range(some.start, some.stop, size):
                # A plane at a time, so that equal radii come together.
                height, place = np.divmod(np.arange(start, min(start + size, some.stop)), x.shape[1])
                field = self.field(x[:, place], y[:, place], z[:, height if width else place], magnetic)
                out[:, place * heights + height] = field

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool = False) -> Complexes:
        if self._waves is not None:
            return sum_directly(*self._waves.cones(magnetic), x, y, z)
        r = np.hypot(x, y)
        self.concerns.append(behind_the_face(self.beam, r, z))
        harmonics = self._by_rays(r, z, magnetic) if self._method == "rays" else self._by_currents(r, z, magnetic)
        total = turned(self.beam.harmonics, harmonics, x, y)
        return np.ascontiguousarray(total * np.asarray(self.beam.admittance)[..., None] if magnetic else total)

    def _by_table(self, waves: PlaneWaves, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        share = INTERPOLATION_SHARE * self.rtol
        allowance = share * self._peak[:, None] * (self.beam.admittance if magnetic else 1.0)
        arguments = *waves.cones(magnetic), points, self.region, allowance
        if sum_on_grid(*arguments, width, out) if width else sum_at_points(*arguments, out):
            self.error = self._quadrature_error + share

    def _by_currents(self, r: Floats, z: Floats, magnetic: bool) -> Complexes:
        # The plane waves' peak can be twice the true one on a lens smaller than a wavelength.
        peak = self._peak / 3
        fields, error = surface_field(self.beam, r, z, self.rtol * peak, magnetic)
        self.error = np.maximum(self.error, error / peak + 1e-15 * (self.beam.k * self.beam.face.focal_length)[:, 0])
        return fields

    def _by_rays(self, r: Floats, z: Floats, magnetic: bool) -> Complexes:
        fields = ray_field(self.beam, r, z, magnetic)
        size = np.linalg.norm(fields, axis=(0, -1)) / self._peak[:, None]
        reason = "some points are at a caustic, where rays fail: use method='maslov'"
        at_focus = self.beam.k * np.hypot(r, z) < 1
        self.concerns.append(Concern(ValidityWarning, reason, ((size > 1) | at_focus).any(axis=1)))
        # Only rounding is left, mostly that of the phase.
        radians = self.beam.k * (self.beam.face.focal_length + np.abs(z) + r)
        self.error = np.maximum(self.error, (1e-15 * radians * np.minimum(size, 1)).max(axis=1))
        return fields
