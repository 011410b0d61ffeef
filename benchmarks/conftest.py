"""Holds each benchmark's figures to their targets, and prints them as tables at the end of the run."""

import signal

import pytest
from rich.console import Console
from rich.table import Table

from benchmarks.targets import Targets
from fastray._core.running._workers import shared_pool

_TABLES = pytest.StashKey[dict]()
# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--slack", type=float, default=1.0, help="the factor by which a figure may miss its target")


@pytest.fixture(autouse=True)
def _no_workers_left():
    yield
    shared_pool.close()
    shared_pool.work, shared_pool.failures = 0.0, 0


@pytest.fixture
def report(request):
    """Adds a row, given as {heading: text}, to the table of this title."""
    tables = request.config.stash.setdefault(_TABLES, {})
    return lambda title, row: tables.setdefault(title, []).append(row)


@pytest.fixture
def target(request, report):
    return Targets(report, request.config.getoption("slack")).target


@pytest.fixture
def within(request, report):
    return Targets(report, request.config.getoption("slack")).within


def pytest_terminal_summary(terminalreporter, config):
    console = Console(width=140)
    for title, rows in config.stash.get(_TABLES, {}).items():
        table = Table(*rows[0], title=title)
        for row in rows:
            table.add_row(*row.values())
        with console.capture() as captured:
            console.print(table)
        terminalreporter.write(captured.get())
