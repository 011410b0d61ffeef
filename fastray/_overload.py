"""Lets a caller's own @njit code call a public function on scalars."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from fastray._jit import OPTIONS

# Every width of number is brought to these, so that the compiled scalars need one signature each.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
as_float: Callable[[Any], float] = np.float64


def compiled_form(
    public: Callable[..., Any], integers: tuple[str, ...] = (), texts: tuple[str, ...] = ()
) -> Callable[[Callable[..., Any]], None]:
    """Register a function as what `public` compiles to. Wrong types fail at compile time, where errors cannot vanish."""

    def register(scalar: Callable[..., Any]) -> None:
        @functools.wraps(scalar)
        def check_types(*args: Any, **kwargs: Any) -> Callable[..., Any]:
            for name, kind in inspect.signature(scalar).bind(*args, **kwargs).arguments.items():
                if name in texts or not isinstance(kind, types.Type) or isinstance(kind, types.Omitted):
                    continue
                if not isinstance(kind, types.Integer if name in integers else (types.Integer, types.Float)):
                    expected = "of an integer type" if name in integers else "a real scalar"
                    raise TypingError(f"in compiled code, {name} of {public.__name__} must be {expected}, not {kind}")
            return scalar

        overload(public, jit_options=OPTIONS)(check_types)

    return register
