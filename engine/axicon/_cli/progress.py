"""A bar for whoever waits at a terminal."""

import contextlib
import signal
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


@contextlib.contextmanager
def writing_bar(label: str) -> Iterator[Progress]:
    """As `progress_bar`. A signal to stop ends the work at its next step, so that it tidies up.

    Otherwise SIGTERM would leave a partial file, and Ctrl-C is lost in h5py's finalisers.
    """
    heard: list[int] = []

    def hear(number: int, frame: object) -> None:
        heard.append(number)

    def step(done: int, total: int) -> None:
        if heard:
            raise SystemExit(128 + heard[0])
        progress(done, total)

    with contextlib.ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                stack.callback(signal.signal, number, signal.signal(number, hear))
        progress = stack.enter_context(progress_bar(label))
        yield step
