"""The command line."""

from fastray.cli._app import main

__all__ = ["main"]
