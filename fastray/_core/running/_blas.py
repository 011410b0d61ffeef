"""Keeps BLAS to one thread while fastray's own threads share the cores. Its pool can slow small calls tenfold."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    # SciPy has a BLAS of its own, which must be loaded to be found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """OpenBLAS has one setting for the process, which the first thread to enter owns. So enter before `in_threads`."""
    with _libraries().limit(limits=1):
        yield
