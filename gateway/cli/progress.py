"""Shows how a search is getting on, and lets Ctrl-C end it early."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich import progress as bars

from gateway.cli import console
from gateway.reports.wording import counted, counts_plans, number
from optimizer.options import Method, Progress

_SECONDS_BETWEEN_LINES = 5.0
_PHASES = {
    "starting": "Starting the search workers.",
    "compiling": "Compiling the schedule builder; this happens once after installing.",
}


def describe(progress: Progress, method: Method = "auto") -> str:
    if progress.phase != "searching":
        return _PHASES[progress.phase]
    if progress.best_cost is None:
        return "Searching."
    work = counted(progress.evaluations, "plan") if counts_plans(method) else f"{progress.seconds:.0f} s"
    text = f"Best cost {number(progress.best_cost)} after {work}"
    if progress.share_done <= 0:
        return text
    left = round(progress.seconds * max(0.0, 1 / progress.share_done - 1))
    return f"{text}, {'' if counts_plans(method) else 'at most '}{left // 60}:{left % 60:02} left"


class ProgressLines:
    """For a log or a pipe: a line for each phase, for the first plan, and then now and again."""

    def __init__(self, method: Method = "auto") -> None:
        self._method = method
        self._stage: tuple[str, bool] | None = None
        self._next_line = 0.0

    def __call__(self, progress: Progress) -> None:
        stage = progress.phase, progress.best_cost is None
        if stage != self._stage or (progress.phase == "searching" and time.monotonic() >= self._next_line):
            self._stage, self._next_line = stage, time.monotonic() + _SECONDS_BETWEEN_LINES
            console.note(describe(progress, self._method))


@contextmanager
def progress_display(method: Method = "auto") -> Iterator[Callable[[Progress], None]]:
    """Gives the `on_progress` for a search."""
    if not console.err.is_interactive:
        yield ProgressLines(method)
        return
    columns = (bars.SpinnerColumn(), bars.BarColumn(24), bars.TextColumn("{task.description}", markup=False))
    with bars.Progress(*columns, console=console.err, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(_PHASES["starting"], total=1)
        yield lambda progress: bar.update(
            task, description=describe(progress, method), completed=progress.share_done
        )


@contextmanager
def stop_on_interrupt() -> Iterator[Callable[[], bool]]:
    """Gives the `should_stop` for a search. A second Ctrl-C gives up at once."""
    first_at: list[float] = []

    def interrupt(*_: object) -> None:
        # A launcher may pass on the signal that the terminal has sent already.
        if first_at and time.monotonic() - first_at[0] > 1:
            raise KeyboardInterrupt
        if not first_at:
            first_at.append(time.monotonic())
            # Not through the console, which the signal may have interrupted halfway.
            with suppress(OSError):
                os.write(2, b"\nStopping with the best plan so far. Press Ctrl-C again to give up.\n")

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield lambda: bool(first_at)
    finally:
        signal.signal(signal.SIGINT, before)
