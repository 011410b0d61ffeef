"""Keeps BLAS to one thread while fastray's own threads share the cores. Its pool can slow small calls tenfold."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_blas_lock, _blas_users = threading.Lock(), list[Any]()


@cache
def _libraries() -> Any:
    # SciPy has a BLAS of its own, which must be loaded to be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """OpenBLAS has one setting for the process. The first to enter changes it, and the last to leave restores it."""
    with _blas_lock:
        _blas_users.append(_blas_users[0] if _blas_users else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            if (limit := _blas_users.pop()) and not _blas_users:
                limit.restore_original_limits()
