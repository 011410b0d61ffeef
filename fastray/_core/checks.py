"""Checks of users' arguments. Kernels check nothing."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastray._core._arrays import joint_shape, own_shape
from fastray._core._types import Bools, Complexes, Floats, Ints, Shape
from fastray._core._units import without_units
from fastray._core.running import is_within


class DesignError(ValueError):
    """A design that is refused. `reason` holds none of its values, so that a sweep can count equal reasons.

    The message is `reason` followed by `detail`, as in DesignError("the port lies on metal", f" at z = {z}").
    """

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(reason + detail)
        self.reason = reason


def reason_of(error: ValueError) -> str:
    return error.reason if isinstance(error, DesignError) else str(error) or type(error).__name__


class ArgumentError(DesignError):
    """A value out of range. `where` marks the bad elements, so that a sweep can go on without them."""

    where: Bools

    @classmethod
    def of(cls, message: str, reason: str, where: Bools) -> "ArgumentError":
        error = cls(message)
        error.reason, error.where = reason, where
        return error


def refuse_designs(errors: Mapping[int, ValueError], shape: Shape) -> None:
    """Raise the first of these errors, if any, for every design with its reason. The keys are flat positions."""
    if not errors:
        return
    first, where = min(errors), np.zeros(shape, bool)
    reason = reason_of(errors[first])
    where.flat[[number for number, error in errors.items() if reason_of(error) == reason]] = True
    index = tuple(map(int, np.unravel_index(first, shape)))
    place = f" (at index {index[0] if len(index) == 1 else index})" if where.size > 1 else ""
    raise ArgumentError.of(f"{errors[first]}{place}", reason, where) from None


def require(valid: ArrayLike, name: str, value: ArrayLike, expectation: str) -> None:
    """Raise "`name` must be `expectation`" with the first bad value, unless all of `valid` is true."""
    if valid is True or valid is np.True_ or np.all(valid):
        return
    bad, values = np.broadcast_arrays(~np.asarray(valid, dtype=bool), np.asarray(value))
    if bad.size == 0:
        return
    first = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
    place = f" at index {first[0] if len(first) == 1 else first}" if bad.size > 1 else ""
    reason = f"{name} must be {expectation}"
    raise ArgumentError.of(f"{reason}, but is {values.item(first)!r}{place}", reason, bad)


def _numbers(name: str, value: Any, kinds: str, expectation: str) -> NDArray[Any]:
    if type(value) is not np.ndarray:
        value = without_units(name, value)
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise ValueError(f"{name} has masked elements: fill or drop them first")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be {expectation} or a rectangular array of them") from error
    if array.dtype.kind not in kinds:
        found = repr(value) if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"{name} must be {expectation} or an array of them, but is {found}")
    return array


def real(name: str, value: Any) -> Floats:
    """`value` as float64, not copied if it is that already. NaN and infinity pass."""
    return _numbers(name, value, "fiu", "a real number").astype(np.float64, copy=False)


def number(name: str, value: Any) -> NDArray[Any]:
    """`value` as float64, or as complex128 if it is complex. NaN and infinity pass."""
    array = _numbers(name, value, "fiuc", "a number")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def _bounded(name: str, value: Any, above: float, expectation: str) -> Floats:
    if isinstance(value, float) and above < value < math.inf:
        return np.asarray(value)
    array = real(name, value)
    if not is_within(array, above, math.inf):
        require((array > above) & (array < math.inf), name, array, expectation)
    return array


def finite(name: str, value: Any) -> Floats:
    return _bounded(name, value, -math.inf, "finite")


def positive(name: str, value: Any) -> Floats:
    return _bounded(name, value, 0.0, "positive and finite")


def non_negative(name: str, value: Any) -> Floats:
    return _bounded(name, value, -math.ulp(0.0), "zero or positive, and finite")


def finite_complex(name: str, value: Any) -> Complexes:
    array = _numbers(name, value, "fiuc", "a number").astype(np.complex128, copy=False)
    require(np.isfinite(array), name, array, "finite")
    return array


def vectors(name: str, value: Any, dtype: type = np.float64) -> NDArray[Any]:
    """`value` with three components along its last axis. NaN and infinity pass."""
    array = real(name, value) if dtype is np.float64 else _numbers(name, value, "fiuc", "a number")
    if array.shape == (0,):
        array = array.reshape(0, 3)
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have a last axis of length 3, but has shape {array.shape}")
    return array.astype(dtype, copy=False)


def integer(name: str, value: Any, low: int, high: int) -> Ints:
    """`value` as int64. Whole floats pass."""
    if type(value) is int and low <= value <= high:
        return np.asarray(value, np.int64)
    array = _numbers(name, value, "fiu", "an integer")
    valid = (array >= low) & (array <= high)
    if array.dtype.kind == "f":
        valid &= array == np.rint(array)
    require(valid, name, array, f"an integer from {low:,} to {high:,}")
    return array.astype(np.int64, copy=False)


def single(name: str, array: NDArray[Any]) -> Any:
    """The Python scalar in a checked argument that cannot be an array."""
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but has shape {array.shape}")
    return array.item()


_noted: ContextVar[list[float] | None] = ContextVar("fastray_tolerances", default=None)


@contextmanager
def noting_tolerances() -> Iterator[list[float]]:
    """Collect the `rtol` of each call that this thread makes."""
    noted: list[float] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def tolerance(value: Any, tightest: float, loosest: float = 0.1) -> float:
    rtol: float = value if type(value) is float else single("rtol", real("rtol", value))
    if not tightest <= rtol <= loosest:
        require(False, "rtol", rtol, f"from {tightest:g} to {loosest:g}")
    if (noted := _noted.get()) is not None:
        noted.append(rtol)
    return rtol


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """The option that `value` spells, in any letter case."""
    if isinstance(value, str) and value.strip().lower() in options:
        return value.strip().lower()
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"{name} must be one of {', '.join(map(repr, options))}, but is {value!r}")


def instance(name: str, value: Any, *classes: type) -> None:
    if not isinstance(value, classes):
        expected = " or ".join(cls.__name__ for cls in classes)
        raise TypeError(f"{name} must be a {expected}, but is a {type(value).__name__}")


def broadcast_shape(**arguments: Any) -> Shape:
    """The shape to which the arguments broadcast. A tuple stands for a shape."""
    shapes = [value if isinstance(value, tuple) else own_shape(value) for value in arguments.values()]
    try:
        return joint_shape(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(arguments, shapes, strict=True) if shape)
        raise ValueError(f"these shapes do not broadcast together: {listed}") from None
