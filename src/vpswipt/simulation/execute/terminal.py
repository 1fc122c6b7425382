"""What a run has of the terminal: its signals, and a progress bar."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rich import progress as bars
from rich.console import Console

_REFRESH_SECONDS = 0.1


class Standing(NamedTuple):
    """How far a run has come: as a share of all, and in words."""

    share: float
    text: str


@contextlib.contextmanager
def catch_signals(saving: bool) -> Iterator[list[int]]:
    """Note Ctrl-C, and SIGTERM if there is something to save. A program's own handlers stay."""
    caught: list[int] = []
    defaults: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
    if saving:
        defaults[signal.SIGTERM] = signal.SIG_DFL
    on_main = threading.current_thread() is threading.main_thread()
    taken = [n for n, usual in defaults.items() if on_main and signal.getsignal(n) == usual]
    try:
        for number in taken:
            signal.signal(number, lambda received, _: caught.append(received))
        yield caught
    finally:
        for number in taken:
            signal.signal(number, defaults[number])


@contextlib.contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Callable[[Standing], None]]:
    """A function that shows how far a run has come."""
    if not (wanted or (wanted is None and sys.stderr is not None and sys.stderr.isatty())):
        yield lambda _: None
        return
    columns = (
        bars.BarColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
    )
    # A thread to refresh it would rule out every fork.
    console, due = Console(stderr=True), 0.0
    with bars.Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=1)

        def show(now: Standing) -> None:
            nonlocal due
            if refresh := time.monotonic() > due:
                due = time.monotonic() + _REFRESH_SECONDS
            bar.update(task, completed=now.share, description=now.text, refresh=refresh)

        yield show
