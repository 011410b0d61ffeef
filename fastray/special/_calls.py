"""What the public functions share: their checks, their `out`, and the choice of a kernel."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fastray._core import (
    Floats,
    Shape,
    Values,
    checks,
    flat_or_single,
    in_parts,
    paced,
    read_only,
    require_room,
    shaped,
)
from fastray._jit import LANES
from fastray.special import _kernels
from fastray.special._complex import H1, H2, MAX_DERIVATIVE, Form, I, J, K, Y
from fastray.special._scalar import MAX_ORDER

Out = NDArray[Any] | tuple[NDArray[Any]] | None
# An element takes about as many steps as its order, and some more. A fifth of a second holds this many.
_STEPS_A_CALL, _STEPS_BESIDE_ORDER = 4e7, 60
# The functions that have a kernel of their own for whole orders and real arguments.
_REAL_KINDS = {
    **{Form(J, scaled): _kernels.J for scaled in (False, True)},
    **{Form(Y, scaled): _kernels.Y for scaled in (False, True)},
    Form(K): _kernels.K,
    Form(K, scaled=True): _kernels.SCALED_K,
}


class Orders(NamedTuple):
    values: NDArray[Any]
    whole: bool
    highest: float


def checked_orders(nu: ArrayLike, limit: float = MAX_ORDER) -> Orders:
    """NaN passes."""
    if type(nu) is int and abs(nu) <= limit:
        return Orders(np.asarray(nu), True, abs(nu))
    if type(nu) is np.ndarray and nu.dtype.kind == "i":
        highest = max(float(nu.max(initial=0)), -float(nu.min(initial=0)))
        if highest <= limit:
            return Orders(nu, True, highest)
    values = checks.real("the order nu", nu)
    highest = float(np.fmax.reduce(np.abs(values), None, initial=0.0))
    if highest > limit:
        checks.require(~(np.abs(values) > limit), "the order nu", values, f"from {-limit:,.0f} to {limit:,.0f}")
    return Orders(values, bool((values == np.rint(values)).all()), highest)


def checked_derivative(n: int) -> int:
    return int(checks.single("n", checks.integer("n", n, 0, MAX_DERIVATIVE)))


def has_negative(points: Floats) -> bool:
    return not all(in_parts(lambda part: part.min(initial=0.0) >= 0.0, points)) and bool((points < 0.0).any())


def first_count(highest_order: float, terms: int = 1) -> int:
    """A number of elements that surely take less than the time between two chances of Ctrl-C."""
    return int(_STEPS_A_CALL / terms / (highest_order + _STEPS_BESIDE_ORDER))


class Call:
    """The arrays of one call. A kernel fills `values`, which is the caller's `out` if that will do."""

    def __init__(self, orders: Orders, points: NDArray[Any], dtype: DTypeLike, out: Out) -> None:
        self._orders, self._points = orders, points
        self.shape = checks.broadcast_shape(nu=orders.values.shape, x=points.shape)
        self._out = None if out is None else _checked_out(out, self.shape, np.dtype(dtype))
        self._direct = False
        if self._out is not None:
            self.shape = self._out.shape
            overlaps = np.may_share_memory(self._out, points) or np.may_share_memory(self._out, orders.values)
            self._direct = self._out.dtype == dtype and self._out.flags.carray and not overlaps
        size = math.prod(self.shape)
        if not self._direct:
            require_room(size * np.dtype(dtype).itemsize, "the result", "use fewer points")
        self.values = np.asarray(self._out).reshape(-1) if self._direct else np.empty(size, dtype)

    def parts(self, order_type: DTypeLike, terms: int = 1) -> Iterator[tuple[Any, Any, slice]]:
        """The orders and points of each call of a kernel, and the part of `values` that it fills."""
        orders = flat_or_single(self._orders.values, self.shape, order_type)
        points = flat_or_single(self._points, self.shape, self._points.dtype)
        first = first_count(min(self._orders.highest, MAX_ORDER), terms)
        if self.values.size <= first:
            yield orders, points, slice(None)
            return
        for part in paced("Bessel functions", self.values.size, first, LANES):
            yield orders[part] if orders.size > 1 else orders, points[part] if points.size > 1 else points, part

    def result(self) -> Values:
        if self._out is None:
            return shaped(self.values, self.shape)
        if not self._direct:
            self._out[...] = self.values.reshape(self.shape)
        return self._out


def _checked_out(out: Any, shape: Shape, dtype: np.dtype[Any]) -> NDArray[Any]:
    array = out[0] if isinstance(out, tuple) and len(out) == 1 else out
    if not isinstance(array, np.ndarray):
        raise TypeError(f"out must be a NumPy array, but is a {type(array).__name__}")
    if not np.can_cast(dtype, array.dtype, "same_kind"):
        raise TypeError(f"out must be able to hold the result, which is {dtype}, but is an array of {array.dtype}")
    if not array.flags.writeable:
        raise ValueError("out must be writable, but is read-only")
    if checks.broadcast_shape(arguments=shape, out=array.shape) != array.shape:
        raise ValueError(f"out must have the shape of the result, {shape}, but has {array.shape}")
    return array


def _as_table(array: NDArray[Any]) -> Floats:
    return array.view(np.float64).reshape(array.size, array.itemsize // 8)


def evaluate(form: Form, orders: Orders, x: ArrayLike, out: Out) -> Values:
    single = isinstance(x, float) and x >= 0.0 and not orders.values.ndim
    if single and out is None and orders.whole and form in _REAL_KINDS:
        # For one number, the general checks would cost more than the kernel.
        value = np.empty(1)
        _kernels.bessel(_REAL_KINDS[form], read_only(orders.values[None], np.int64), read_only(x).reshape(1), value)
        return value[0]
    points = checks.number("z" if form.spherical else "x", x)
    real, hankel = points.dtype.kind == "f", form.family in (H1, H2)
    call = Call(orders, points, np.float64 if real and not hankel else np.complex128, out)
    has_cut = not (form.spherical or (form.family in (J, I) and orders.whole))
    on_cut = real and has_cut and has_negative(points)
    if on_cut and not hankel:
        of_fraction = np.abs(orders.values) % 1 > 0 if form.family in (J, I) else True
        expectation = "zero or positive for a real result (give it as a complex number for the value on the cut)"
        checks.require(~((points < 0) & of_fraction), "x", points, expectation)
    if not (real and orders.whole and not on_cut and _fill_real(form, call)):
        for nu, z, part in call.parts(np.float64, form.derivative + 1):
            _kernels.any_bessel(*form, nu, _as_table(z), _as_table(call.values[part]))
    return call.result()


def _fill_real(form: Form, call: Call) -> bool:
    """Whether the kernels for whole orders and real arguments have this form."""
    if (kind := _REAL_KINDS.get(form)) is not None:
        for n, x, part in call.parts(np.int64):
            _kernels.bessel(kind, n, x, call.values[part])
    elif form == Form(J, derivative=form.derivative):
        for n, x, part in call.parts(np.int64, form.derivative + 1):
            _kernels.derivatives(n, x, form.derivative, call.values[part])
    elif form in (Form(H1), Form(H2)):
        # By parts, so that J keeps its digits where Y is far larger.
        for n, x, part in call.parts(np.int64, 2):
            values = call.values[part]
            scratch = np.empty(values.size)
            _kernels.bessel(_kernels.J, n, x, scratch)
            values.real = scratch
            _kernels.bessel(_kernels.Y, n, x, scratch)
            values.imag = scratch if form.family == H1 else np.negative(scratch, out=scratch)
    else:
        return False
    return True
