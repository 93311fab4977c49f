"""A bar for whoever waits at a terminal."""

import contextlib
from collections.abc import Iterator

from axicon._formats.writers.series import Progress


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a function that moves the bar. It draws on stderr, and not into a pipe."""
    from rich.console import Console
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    with Bars(console=console, transient=True, disable=not console.is_terminal) as bars:
        task = bars.add_task(label, total=None)
        yield lambda done, total: bars.update(task, completed=done, total=total)
