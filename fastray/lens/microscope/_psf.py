"""The point-spread function, in a microscopist's words."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastray._core import Complexes, Floats, ToleranceWarning, ValidityWarning, checks, require_room, warn_where
from fastray.lens.microscope._imaging import Imaging
from fastray.lens.microscope._setup import ASSUMED_OIL, COVER_INDEX, Setup, number
from fastray.lens.microscope._stacks import MICROMETRES, grid_of, labelled_stack
from fastray.lens.pupil import Illumination, checked_illumination

if TYPE_CHECKING:
    import xarray as xr

_KINDS, _NORMALIZATIONS = ("widefield", "excitation", "confocal"), ("peak", "sum", "ideal")
_SHAPE = (65, 129, 129)
# The diameter of Airy's disc, in wavelengths over the numerical aperture.
_AIRY_UNIT = 1.2196698912665045
# A face of the stack cuts the spot off if it has this part of the stack's peak.
_BRIGHT_FACE = 0.1


class _Default(float):
    """A default that can be told from the same number given by the caller."""


_USUAL_PINHOLE = _Default(1.0)


def _wavelength(name: str, value: Any, unit: str) -> float:
    wavelength = number(name, value)
    is_light = 0.1 <= wavelength * MICROMETRES[unit] <= 30
    checks.require(is_light, name, wavelength, f"that of light, in {unit} as length_unit says")
    return wavelength


def _direction(dipole: Any) -> Complexes | None:
    if dipole is None or isinstance(dipole, str):
        name = checks.choice("dipole", dipole or "free", ("free", "x", "y", "z"))
        return None if name == "free" else np.eye(3, dtype=complex)["xyz".index(name)]
    vector = checks.finite_complex("dipole", dipole)
    if vector.shape != (3,) or not vector.any():
        raise ValueError(f"dipole must be 'free', 'x', 'y', 'z' or a non-zero vector (x, y, z), but is {dipole!r}")
    return np.asarray(vector / np.linalg.norm(vector))


def _counts(shape: Any) -> list[int]:
    counts = checks.integer("shape", shape, 1, 2**31)
    if counts.shape != (3,):
        raise ValueError(f"shape must be the numbers of (planes, rows, columns), but is {shape!r}")
    require_room(32 * math.prod(counts.tolist()), "this stack", "give a smaller shape")
    return list(counts.tolist())


def _axis(step: float, count: int) -> Floats:
    return np.asarray(step * (np.arange(count) - count // 2), np.float64)


def _lights(illumination: Any, zernike: Any, pupil: Any) -> tuple[Illumination, Illumination]:
    """That of the emission, and that of the excitation, which has the beam's own parts as well."""
    objective, beam = Illumination(zernike=zernike, pupil=pupil), checked_illumination(illumination)
    if objective.shape or beam.shape:
        raise ValueError("zernike and illumination must hold single numbers: psf gives one stack a call")
    if pupil is not None and beam.pupil is not None:
        raise ValueError("give a pupil either for both ways or in illumination for the beam alone, but not both")
    terms = dict(beam.zernike or {})
    for term, value in (objective.zernike or {}).items():
        terms[term] = terms.get(term, 0.0) + value
    return objective, replace(beam, zernike=terms, pupil=beam.pupil if pupil is None else pupil)


def _warn_of_missed_spot(image: Floats, travel: Floats, imaging: Imaging, was_centred: bool, is_dark: bool) -> None:
    """`image` is in units of the ideal peak. An axis of one sample is a section, and so cuts nothing off."""
    peak = image.max()
    if is_dark:
        warn_where(True, ValidityWarning, "the stack misses the spot: it holds no light, to within its error")
        return
    faces = {name: image.take([0, -1], axis).max() / peak for axis, name in enumerate("zyx") if image.shape[axis] > 1}
    cut = [name for name, share in faces.items() if share > _BRIGHT_FACE]
    # Between two dark rings, a side lobe looks like a whole spot.
    if not was_centred and travel.size > 1 and (cut or peak < _BRIGHT_FACE):
        best = imaging.best_focus()
        if not travel[0] <= best <= travel[-1]:
            detail = f"its planes are from {travel[0]:.4g} to {travel[-1]:.4g}, and the best focus is {best:.4g}"
            warn_where(
                True, ValidityWarning, "the stack misses the spot", f"{detail}: leave out focus and like to centre it"
            )
            return
    if cut:
        detail = f"a face has {max(faces.values()):.0%} of its peak: give a larger shape or step along {', '.join(cut)}"
        warn_where(True, ValidityWarning, "the stack cuts the spot off", detail)


def psf(
    na: float,
    wavelength: float,
    kind: str = "widefield",
    *,
    immersion: Any = ASSUMED_OIL,
    sample_index: Any = "water",
    depth: float = 0.0,
    pixel_size: float | None = None,
    z_step: float | None = None,
    shape: tuple[int, int, int] = _SHAPE,
    focus: float | None = None,
    cover_index: Any = None,
    cover_thickness: float | None = None,
    design_cover_index: Any = COVER_INDEX,
    design_cover_thickness: float | None = None,
    design_immersion: Any = None,
    working_distance: float | None = None,
    zernike: Any = None,
    pupil: Any = None,
    dipole: Any = "free",
    excitation_wavelength: float | None = None,
    pinhole: float = _USUAL_PINHOLE,
    polarization: Any = "circular",
    illumination: Any = None,
    charge: int = 0,
    normalize: str = "peak",
    length_unit: str = "um",
    rtol: float = 1e-6,
    like: "xr.DataArray | None" = None,
) -> "xr.DataArray":
    """Compute the stack that a microscope records of a point in its sample, as the objective moves along z.

    Parameters
    ----------
    na : float
        Numerical aperture.
    wavelength : float
        Vacuum wavelength of the emission, or for the kind "excitation" of the beam. Every length is in `length_unit`.
    kind : {"widefield", "excitation", "confocal"}, default "widefield"
        The emission on a camera; the focused beam's intensity at the point; or that times what passes a pinhole.
    immersion, sample_index : default "oil" and "water"
        Refractive indices: numbers, materials or their names, or "air" (1), "water" (1.33), "silicone" (1.406),
        "glycerol" (1.47) or "oil" (1.518). The sample's may be complex.
    depth : float, default 0
        The point's true distance from the cover glass.
    pixel_size, z_step : float, optional
        Steps in the sample's plane, and of the objective. By default half of Nyquist's for a wide-field image.
    shape : (int, int, int), default (65, 129, 129)
        The numbers of planes, rows and columns. The point is at the index n // 2 of each.
    focus : float, optional
        The objective's travel at the middle plane, from where it focuses on the cover glass. By default, where the
        image would be brightest without `zernike` and `pupil`.
    cover_index, cover_thickness : optional
        The cover glass as it is. By default, as designed.
    design_cover_index, design_cover_thickness : default 1.518 and 170 µm
        The cover glass for which the objective, or its collar, is corrected. The thickness may be 0.
    design_immersion, working_distance : optional
        The immersion as designed, by default `immersion`; and its thickness, by default 150 µm, which changes the
        image only if the two differ. The objective cannot travel further than a `working_distance` that is given.
    zernike, pupil : optional
        The objective's aberration and any mask, as in `Illumination`, with x and y in radii of the pupil.
    dipole : {"free", "x", "y", "z"} or vector, default "free"
        The emitter's axis, with z into the sample. A free one turns between absorbing and emitting.
    excitation_wavelength : float, optional
        For "confocal". By default `wavelength`.
    pinhole : float, default 1
        For "confocal", its diameter in Airy units of 1.22 `wavelength` / `na`. It may be 0.
    polarization, illumination, charge : optional
        The exciting beam, as in `focal_field`, with `waist` and the like in radii of the pupil. It is circularly
        polarised by default.
    normalize : {"peak", "sum", "ideal"}, default "peak"
        The largest value is 1; or the sum is; or the peak would be, with a uniform pupil and the immersion alone.
        For "confocal" that is with the pinhole wide open, so that stacks for several pinholes compare.
    length_unit : {"nm", "um", "mm", "m"}, default "um"
    rtol : float, default 1e-6
        Tolerance of each intensity relative to its peak.
    like : xarray.DataArray, optional
        Another stack, whose voxels and objective positions this one takes, in place of `shape`, `pixel_size`, `z_step`
        and `focus`. The two can then be combined voxel by voxel, as excitation and depletion are.

    Returns
    -------
    xarray.DataArray
        Over z, y and x, which are 0 at the middle. A larger z is a deeper focus. Its attributes hold the settings,
        with `focus`, the immersion's thickness `gap` at a travel of 0, and the estimated `error`. See `save_tiff` and
        `transfer_function`.

    Warns
    -----
    ValidityWarning
        If the stack cuts the spot off or misses it. With a `depth`, if oil is assumed below an aperture of 1.3, or if
        the design follows an unusual immersion, or the cover glass a changed design, for want of the other's argument.
    """
    kind = checks.choice("kind", kind.replace("-", "") if isinstance(kind, str) else kind, _KINDS)
    normalize, rtol = checks.choice("normalize", normalize, _NORMALIZATIONS), checks.tolerance(rtol, 1e-12)
    unit, counts, axis = checks.choice("length_unit", length_unit, MICROMETRES), _counts(shape), _direction(dipole)
    na, wavelength = number("na", na), _wavelength("wavelength", wavelength, unit)
    if kind != "confocal" and not isinstance(pinhole, _Default):
        raise ValueError(f"pinhole is only for kind='confocal', and would be ignored for {kind!r}")
    pinhole, depth = (number(*pair, check=checks.non_negative) for pair in (("pinhole", pinhole), ("depth", depth)))
    if kind != "confocal" and excitation_wavelength is not None:
        raise ValueError("excitation_wavelength is only for kind='confocal': otherwise give the one wavelength")
    if kind == "widefield" and (illumination is not None or charge or not np.array_equal(polarization, "circular")):
        raise ValueError("polarization, illumination and charge are the beam's: give kind='excitation' or 'confocal'")
    if like is not None and (tuple(counts) != _SHAPE or any(one is not None for one in (pixel_size, z_step, focus))):
        raise ValueError("like sets shape, pixel_size, z_step and focus, so give none of them beside it")
    exciting = wavelength
    if excitation_wavelength is not None:
        exciting = _wavelength("excitation_wavelength", excitation_wavelength, unit)
    as_it_is = immersion, sample_index, cover_index, cover_thickness
    as_designed = design_immersion, working_distance, design_cover_index, design_cover_thickness
    setup = Setup(na, unit, depth, *as_it_is, *as_designed)
    main, laser = (Imaging(na, one, setup.slide(one), rtol / 2) for one in (wavelength, exciting))
    objective, beam = _lights(illumination, zernike, pupil)

    is_centred = like is None and focus is None
    if like is None:
        index, finest = float(main.slide.indices[0].real), min(wavelength, exciting)
        pixel = number("pixel_size", pixel_size, finest / (8 * na))
        z_step = number("z_step", z_step, finest / (4 * (index - math.sqrt(index**2 - na**2))))
        focus = main.best_focus() if focus is None else number("focus", focus, check=checks.finite)
        z, y, x = map(_axis, (z_step, pixel, pixel), counts)
    else:
        (z, y, x), z_step, pixel = grid_of(like, unit)
        focus = float(like.attrs["focus"] + (main.slide.gap - like.attrs.get("gap", main.slide.gap)))
    setup.require_reach(main.slide, focus + z[-1])
    setup.warn_of_defaults(main.slide)
    warn_where(
        exciting > wavelength,
        ValidityWarning,
        "excitation_wavelength is longer than the emission's wavelength, which one photon cannot excite",
        "they may be swapped; for two photons, square the kind 'excitation'",
    )

    axes = focus + z, y, x
    if kind == "widefield":
        image = main.emission(axes, axis, objective)
    else:
        # The objective is at one place, but where the media disperse, each colour counts its travel from another.
        travel = axes[0] + (laser.slide.gap - main.slide.gap)
        image = laser.intensity((travel, y, x), None if axis is None else axis.conj(), polarization, beam, charge)
    is_dark = not image.max() > max(main.noise, laser.noise)
    if kind == "confocal" and pinhole:
        image *= main.through_pinhole(axes, pixel, pinhole * _AIRY_UNIT * wavelength / na / 2, axis, objective)
    elif kind == "confocal":
        image *= main.emission(axes, axis, objective)
        reason = "a closed pinhole passes no light, so this stack's scale does not compare with an open pinhole's"
        warn_where(normalize == "ideal", ValidityWarning, reason, "it is the product of the two ideal-scaled stacks")
    _warn_of_missed_spot(image, axes[0], main, is_centred, is_dark or not image.any())
    if normalize != "ideal":
        image /= max(image.max() if normalize == "peak" else image.sum(), 1e-300)
    error = main.error + laser.error
    warn_where(not error <= rtol, ToleranceWarning, "the point-spread function did not meet rtol")

    settings = {"kind": kind, "na": na, "wavelength": wavelength, "depth": depth}
    settings |= zip(setup.media, main.slide.indices.real.tolist(), strict=True)
    settings |= zip(("cover_thickness", "design_cover_thickness"), setup.thicknesses, strict=True)
    settings |= {"excitation_wavelength": exciting, "pinhole": pinhole} if kind == "confocal" else {}
    settings |= {"pixel_size": pixel, "z_step": z_step, "focus": focus, "gap": main.slide.gap, "error": error}
    return labelled_stack(image, (z, y, x), unit, settings)
