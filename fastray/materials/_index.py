"""Refractive indices, given as numbers or as functions of the wavelength."""

import inspect
import re
from collections.abc import Callable
from enum import Enum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastray._core import ArgumentError, ValidityWarning, Values, checks, owned, warn_where
from fastray.materials._derivatives import rates_by_differences
from fastray.materials._material import Material

Index: TypeAlias = Values | Callable[[Any], Any]
# κ/n up to which a material counts as clear, which is a loss tangent of 0.01, and from which it is opaque.
_CLEAR, _OPAQUE = 0.005, 0.1
_POSITION = re.compile(r"(rho|ρ|r|rr|rad|radius|radii|radial|z|pos|position|distance|depth|height)(_\w*|\d*)", re.I)


class PerfectConductor(Enum):
    """A perfect electric conductor, given in place of an index: the tangential E vanishes on it."""

    PEC = "PEC"

    def __repr__(self) -> str:
        return "PEC"


PEC = PerfectConductor.PEC


def checked_index(name: str, index: Any, *, lossy: bool = False, conductor: bool = False) -> Any:
    """What a geometry keeps of an index argument. It may be complex if `lossy`, and `PEC` if `conductor`."""
    if isinstance(index, str):
        raise TypeError(f"{name} must be a number or a function, but is text: give fr.material({index!r}, length_unit)")
    if index is PEC and not conductor:
        raise TypeError(f"{name} must be a refractive index: a perfect conductor has no meaning here")
    if callable(index) and not isinstance(index, Material):
        _check_argument(name, index)
    return index if index is PEC or callable(index) else owned(_checked_values(name, index, lossy))


def _check_argument(name: str, function: Callable[..., Any]) -> None:
    """A profile n(ρ) looks like a dispersion n(λ). Only the names of its arguments can tell them apart."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    needed = [one.name for one in arguments if one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD]
    advice = "A graded guide is a GradedRod, and a graded body is drawn as several Parts"
    if len(needed) > 1:
        raise TypeError(f"{name} must be a function of the wavelength alone, but takes {', '.join(needed)}. {advice}")
    reason = f"{name} is called with the wavelength, but its argument is named as a position"
    warn_where(bool(needed and _POSITION.fullmatch(needed[0])), ValidityWarning, reason, f"{''.join(needed)}. {advice}")


def index_at(name: str, index: Index, wavelength: Values, *, lossy: bool = False) -> NDArray[Any]:
    """The checked value of an index at a wavelength. It is complex only if `lossy`, and if there is some loss.

    Without `lossy`, a `Material` gives its real part, since nearly every real one has a trace of loss.
    """
    if isinstance(index, Material):
        values = index._values(checks.positive("wavelength", wavelength), lossy)
        return _checked_values(name, values if lossy else _without_loss(name, index, values), lossy)
    if not callable(index):
        values = np.asarray(index)
        return values if lossy or values.dtype.kind == "f" else _checked_values(name, values, lossy)
    try:
        values = index(wavelength)
    except (TypeError, ValueError) as error:
        if np.ndim(wavelength) == 0 or isinstance(error, ArgumentError):
            raise
        # The function may be written for one wavelength at a time.
        distinct, place = np.unique(wavelength, return_inverse=True)
        values = np.array([index(float(one)) for one in distinct])[place]
    return _checked_values(f"{name}(wavelength)", values, lossy)


def log_index_rates(
    name: str, index: Index, wavelength: Values, *, lossy: bool = False, order: int = 2
) -> tuple[Any, Any]:
    """The first two derivatives of ln(index) with respect to ln k₀. It warns if any up to `order` is in doubt.

    They are complex if the index that `index_at` gives is.
    """
    if not callable(index):
        return 0.0, 0.0
    if isinstance(index, Material):
        rates = index._rates(np.asarray(wavelength), lossy)
        cause, advice = f"the rows of {index.name} are too few or too rough here", "a formula gives it"
    else:
        rates = rates_by_differences(name, index, np.asarray(wavelength))
        cause, advice = f"{name}(wavelength) is not smooth here", "give a table as Material.table"
    doubt = rates.first_in_doubt if order == 1 else rates.second_in_doubt
    warn_where(doubt, ValidityWarning, f"{cause}, so its dispersion is uncertain", advice)
    if np.iscomplexobj(rates.first) and not (rates.first.imag.any() or rates.second.imag.any()):
        return rates.first.real, rates.second.real
    return rates.first, rates.second


def _without_loss(name: str, material: Material, values: NDArray[Any]) -> NDArray[Any]:
    clear = f"nearly clear, since this function cannot take loss: for {material.name}, κ/n under {_OPAQUE}"
    checks.require(values.imag < _OPAQUE * values.real, name, values, clear)
    left_out = (
        f"this function cannot take loss, and leaves out that of {material.name}, whose tan δ is over {2 * _CLEAR}"
    )
    warn_where(values.imag > _CLEAR * values.real, ValidityWarning, left_out)
    return np.asarray(values.real, order="C")


def _checked_values(name: str, value: Any, lossy: bool) -> NDArray[Any]:
    try:
        return checks.positive(name, value)
    except TypeError:
        if not np.iscomplexobj(value):
            raise
    index = checks.finite_complex(name, value)
    if not index.imag.any():
        return checks.positive(name, index.real)
    if not lossy:
        raise TypeError(f"{name} must be real, but is complex: this function cannot take loss. Give the real part")
    checks.require(index.imag >= 0, name, index, "n + iκ with κ ≥ 0 for loss, since fields go as exp(−iωt)")
    checks.require((index.real >= 0) & (index != 0), name, index, "n + iκ with a positive n")
    return index
