"""Progress on standard error: a bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report, no_progress
from hpcphase.io.stores.workspace import Workspace

LOG_EVERY, NOTE_EVERY = 20.0, 2.0  # seconds


@contextmanager
def open_progress(
    shown: bool | None, workspace: Workspace | None = None, communicator: Communicator | None = None
) -> Iterator[Report]:
    """With ``shown=None``, progress is shown only where someone is watching.

    It is also noted in the ``workspace``, for `status`. Under MPI, only the root reports.
    """
    root, due = communicator is None or communicator.rank == 0, 0.0
    with _display(shown if root else False) as show:

        def report(stage: str, done: int, total: int) -> None:
            nonlocal due
            show(stage, done, total)
            if workspace and root and time.monotonic() > due:
                workspace.note_progress(stage, done, total)
                due = time.monotonic() + NOTE_EVERY

        yield report


@contextmanager
def _display(shown: bool | None) -> Iterator[Report]:
    console = Console(stderr=True)
    watched = console.is_terminal or console.is_jupyter
    if shown is False or (shown is None and not watched):
        yield no_progress
    elif not watched:
        yield _Log()
    else:
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=console, transient=True) as progress:
            bar = progress.add_task("Preparing", total=None)

            def report(stage: str, done: int, total: int) -> None:
                move = progress.update if stage == progress.tasks[0].description else progress.reset
                move(bar, description=stage, completed=done, total=total)

            yield report


class _Log:
    def __init__(self) -> None:
        self.stage, self.when = "", 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        # The rounds of one stage follow its name after a comma, and do not each earn a line.
        name, now = stage.split(",")[0], time.monotonic()
        if name != self.stage or now - self.when > LOG_EVERY:
            print(f"{stage}: {done:,} of {total:,} done", file=sys.stderr, flush=True)
            self.stage, self.when = name, now
