"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to tell the number of finished designs. Where there is no terminal, it logs each tenth."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Log(console, label, total)
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda finished: bar.update(task, completed=finished)


class _Log:
    def __init__(self, console: "Console", label: str, total: int) -> None:
        self.console, self.label, self.total = console, label, total
        self.tenths = 0

    def __call__(self, finished: int) -> None:
        if self.total and 10 * finished // self.total > self.tenths:
            self.tenths = 10 * finished // self.total
            self.console.out(f"{self.label}: {100 * finished // self.total}% of {self.total:,}", highlight=False)
