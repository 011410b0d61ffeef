"""Tells the user why a first run is slow."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import typer
from numba.core import event


class _CompileListener(event.Listener):
    def __init__(self, subject: str, then: Callable[[], None]) -> None:
        self.subject, self.then, self.given = subject, then, False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            typer.echo(f"Compiling kernels for {self.subject}. They are kept on disk for later runs.", err=True)
            self.then()

    def on_end(self, _: Any) -> None:
        """Numba requires this method."""


def announcing_compilation(subject: str, then: Callable[[], None] = lambda: None) -> AbstractContextManager[Any]:
    """If Numba compiles rather than loads from the disk cache, say so once and call `then`."""
    manager: AbstractContextManager[Any] = event.install_listener("numba:compile", _CompileListener(subject, then))
    return manager
