"""The special functions as a caller's own @njit code sees them: with NaN for an invalid argument."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from fastray._core import Floats
from fastray._jit import OPTIONS, as_float, as_int, compiled_form, jit
from fastray.special import _asymptotic, _derivatives, _first_orders, _functions, _spherical, _zeros
from fastray.special._complex import H1, H2, Form, I, J, K, Y, complex_bessel, real_bessel
from fastray.special._scalar import debye_hankel1, jn_zero, jnp_zero, jv, jvp, kv, uniform_hankel1, yv

Function = Callable[..., Any]
# From the types of the order and the point, to a function of (order, point, option) and the type of its result.
Choice = Callable[[Any, Any], tuple[Function, type]]
_REAL = types.Integer | types.Float
_LETTERS = {"j": J, "y": Y, "i": I, "k": K}


def named(name: str, function: Function) -> Function:
    """Numba names a symbol after its function. Two closures of one name could meet in a process, from two caches."""
    function.__qualname__ = f"{name}_{function.__name__}"
    return function


def is_omitted(kind: Any) -> bool:
    return not isinstance(kind, types.Type) or isinstance(kind, types.Omitted | types.NoneType)


def element_type(function: str, name: str, kind: Any, allowed: Any, expected: str) -> Any:
    """A wrong type fails to compile, where no error can vanish."""
    element = kind.dtype if isinstance(kind, types.Array) else kind
    if not isinstance(element, allowed):
        raise TypingError(f"in compiled code, {name} of {function} must be {expected}, not {kind}")
    return element


def _compiled(name: str, choose: Function) -> Function:
    """A function that only compiled code can call. `choose` gives its body, from the types of its arguments."""

    def stub(*arguments: Any) -> Any:
        raise NotImplementedError

    overload(named(name, stub), jit_options=OPTIONS, strict=False)(choose)
    return stub


def elementwise(name: str, choose: Choice) -> Function:
    """A compiled function of (order, point, option, out)."""
    scalar = _compiled(f"{name}_scalar", lambda nu, x, option: named(name, choose(nu, x)[0]))

    def choose_fill(nu: Any, x: Any, option: Any, out: Any) -> Function:
        def fill(nu: Any, x: Any, option: Any, out: Any) -> Any:
            orders, points = np.broadcast_to(np.asarray(nu), out.shape), np.broadcast_to(np.asarray(x), out.shape)
            for index in np.ndindex(out.shape):
                out[index] = scalar(orders[index], points[index], option)
            return out

        return named(name, fill)

    filled = _compiled(f"{name}_fill", choose_fill)

    def choose_body(nu: Any, x: Any, option: Any, out: Any) -> Function:
        dtype = choose(nu, x)[1]
        if not is_omitted(out):
            allowed = types.Complex if dtype is np.complex128 else types.Float | types.Complex
            if not (isinstance(out, types.Array) and isinstance(out.dtype, allowed)):
                raise TypingError(f"out of {name} must be an array that can hold {dtype.__name__}, not {out}")
            return named(name, lambda nu, x, option, out: filled(nu, x, option, out))
        if not isinstance(nu, types.Array) and not isinstance(x, types.Array):
            return named(name, lambda nu, x, option, out: scalar(nu, x, option))

        def allocating(nu: Any, x: Any, option: Any, out: Any) -> Any:
            return filled(nu, x, option, np.empty(np.broadcast_shapes(np.shape(nu), np.shape(x)), dtype))

        return named(name, allocating)

    return _compiled(name, choose_body)


@jit
def _whole_hankel(n: int, x: float, sign: float) -> complex:
    """J + sign × iY, on the cut by DLMF 10.11.1 and 10.11.2."""
    j, y = jv(n, abs(x)), yv(n, abs(x))
    parity = -1.0 if n & 1 else 1.0
    return complex(parity * (1.0 - 2.0 * sign) * j, parity * sign * y) if x < 0.0 else complex(j, sign * y)


def _whole_and_real(form: Form) -> Function | None:
    """These compile and run several times faster than the general forms."""
    scaled, sign = form.scaled, 1.0 if form.family == H1 else -1.0
    if form.spherical or form.derivative:
        return (lambda n, x, count: jvp(as_int(n), as_float(x), count)) if form == Form(J, derivative=1) else None
    if form.family in (H1, H2):
        return None if scaled else lambda n, x, count: _whole_hankel(as_int(n), as_float(x), sign)
    return {
        J: lambda n, x, count: jv(as_int(n), as_float(x)),
        Y: lambda n, x, count: yv(as_int(n), as_float(x)),
        K: lambda n, x, count: kv(as_int(n), as_float(x), scaled),
    }.get(form.family)


def _bessel(name: str, form: Form) -> Choice:
    """The option is the number of the derivative."""
    family, scaled, spherical, _ = form

    def real(nu: Any, x: Any, count: Any) -> float:
        return real_bessel(Form(family, scaled, spherical, count), as_float(nu), as_float(x))

    def anywhere(nu: Any, x: Any, count: Any) -> complex:
        return complex_bessel(Form(family, scaled, spherical, count), as_float(nu), np.complex128(x))

    def choose(nu: Any, x: Any) -> tuple[Function, type]:
        whole = isinstance(element_type(name, "the order", nu, _REAL, "real"), types.Integer)
        if isinstance(element_type(name, "the argument", x, types.Number, "a number"), types.Complex):
            return anywhere, np.complex128
        general, dtype = (anywhere, np.complex128) if family in (H1, H2) else (real, np.float64)
        return (whole and _whole_and_real(form)) or general, dtype

    return choose


def _asymptotic_hankel(name: str, debye: bool, sign: float) -> Choice:
    """The option is the number of terms."""

    def by_debye(nu: Any, x: Any, terms: Any) -> complex:
        hankel = debye_hankel1(as_float(nu), as_float(x), terms)
        return complex(hankel.real, sign * hankel.imag)

    def by_olver(nu: Any, x: Any, terms: Any) -> complex:
        hankel = uniform_hankel1(as_float(nu), as_float(x))
        return complex(hankel.real, sign * hankel.imag)

    def choose(nu: Any, x: Any) -> tuple[Function, type]:
        element_type(name, "the order", nu, _REAL, "real")
        element_type(name, "the argument", x, _REAL, "real")
        return by_debye if debye else by_olver, np.complex128

    return choose


def _register(public: Function, choose: Choice, order: int = 0) -> None:
    """Give `public` the body, of those below, that has the same arguments."""
    name = public.__name__
    apply = elementwise(name, choose)
    bodies: dict[tuple[str, ...], Function] = {
        body.__code__.co_varnames: body
        for body in (
            lambda x, out=None: apply(order, x, 0, out),
            lambda nu, x, out=None: apply(nu, x, 0, out),
            lambda nu, x, n=1, out=None: apply(nu, x, as_int(n), out),
            lambda nu, x, terms=1, out=None: apply(nu, x, as_int(terms), out),
            lambda n, z, derivative=False, out=None: apply(n, z, as_int(derivative != 0), out),
        )
    }
    signature = inspect.signature(public)
    body = named(name, bodies[tuple(signature.parameters)])

    @functools.wraps(body)
    def check_option(*args: Any, **kwargs: Any) -> Function:
        given = list(signature.bind(*args, **kwargs).arguments.items())
        for option, kind in given[2:]:
            if option != "out" and not is_omitted(kind) and not isinstance(kind, types.Integer | types.Boolean):
                raise TypingError(f"in compiled code, {option} of {name} must be of an integer type, not {kind}")
        return body

    overload(public, jit_options=OPTIONS)(check_option)


def _register_all() -> None:
    def add(module: Any, name: str, form: Form, order: int = 0) -> None:
        _register(getattr(module, name), _bessel(name, form), order)

    for letter, family in _LETTERS.items():
        add(_functions, f"{letter}v", Form(family))
        add(_functions, f"{letter}ve", Form(family, scaled=True))
        add(_derivatives, f"{letter}vp", Form(family, derivative=1))
        add(_spherical, f"spherical_{letter}n", Form(family, spherical=True))
        for order in (0, 1):
            add(_first_orders, f"{letter}{order}", Form(family), order)
            if family in (I, K):
                add(_first_orders, f"{letter}{order}e", Form(family, scaled=True), order)
    for kind, family, sign in ((1, H1, 1.0), (2, H2, -1.0)):
        add(_functions, f"hankel{kind}", Form(family))
        add(_functions, f"hankel{kind}e", Form(family, scaled=True))
        add(_derivatives, f"h{kind}vp", Form(family, derivative=1))
        for name in (f"debye_hankel{kind}", f"uniform_hankel{kind}"):
            _register(getattr(_asymptotic, name), _asymptotic_hankel(name, name.startswith("debye"), sign))


_register_all()


# These come last, since `compiled_form` also tells Numba of all that has been registered.
@compiled_form(_zeros.jn_zeros, integers=("n", "nt"))
def _jn_zeros(n: Any, nt: Any) -> Floats:
    zeros = np.empty(nt)
    for place in range(zeros.size):
        zeros[place] = jn_zero(abs(as_int(n)), place + 1)
    return zeros


@compiled_form(_zeros.jnp_zeros, integers=("n", "nt"))
def _jnp_zeros(n: Any, nt: Any) -> Floats:
    zeros = np.empty(nt)
    for place in range(zeros.size):
        zeros[place] = jnp_zero(abs(as_int(n)), place + 1)
    return zeros
