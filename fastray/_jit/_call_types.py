"""Types each operator once for each kind of operands. Numba searches all its templates at every use, and twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import types

_PLAIN = types.Number, types.Boolean, types.Array, types.SliceType, types.BaseAnonymousTuple


@contextmanager
def typing_once() -> Iterator[None]:
    """It needs the compiler's lock. Nothing outlasts it, since another's code may bind the same call otherwise."""
    if "get_call_type" in vars(types.Function):
        yield
        return
    search, found = types.Function.get_call_type, dict[Any, Any]()

    def get_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or not all(isinstance(one, _PLAIN) for one in args):
            return search(function, context, args, kws)
        key = function, context, *args
        if key not in found:
            found[key] = search(function, context, args, kws)
        return found[key]

    types.Function.get_call_type = get_call_type
    try:
        yield
    finally:
        del types.Function.get_call_type
