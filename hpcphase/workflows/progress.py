"""Progress on standard error: a bar on a terminal or in a notebook, and plain lines in a log."""

import builtins
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report, no_progress
from hpcphase.io.stores.workspace import NotedProgress, Workspace

LOG_EVERY = 20.0  # seconds
NOTE_EVERY, RAREST_NOTE = 2.0, 60.0  # seconds. Between these, it is a tenth of the time so far.


@contextmanager
def open_progress(
    shown: bool | None, workspace: Workspace | None = None, communicator: Communicator | None = None
) -> Iterator[Report]:
    """With ``shown=None``, progress is shown only where someone is watching.

    It is also noted in the ``workspace``, for `status`. Under MPI, only the root reports.
    """
    root = communicator is None or communicator.rank == 0
    note = _Notes(workspace) if workspace and root else no_progress
    with _display(shown if root else False) as show:

        def report(stage: str, done: int, total: int) -> None:
            show(stage, done, total)
            note(stage, done, total)

        yield report


@contextmanager
def _display(shown: bool | None) -> Iterator[Report]:
    watched = shown is not False and _is_watched()
    if shown is False or (shown is None and not watched):
        yield no_progress
    elif not watched:
        yield _Log()
    else:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
            bar = progress.add_task("Preparing", total=None)

            def report(stage: str, done: int, total: int) -> None:
                move = progress.update if stage == progress.tasks[0].description else progress.reset
                move(bar, description=stage, completed=done, total=total)

            yield report


def _is_watched() -> bool:
    """Rich decides, but is slow to import for what is plainly a log."""
    forced = {"FORCE_COLOR", "TTY_COMPATIBLE"} & os.environ.keys()
    if not (forced or hasattr(builtins, "get_ipython") or getattr(sys.stderr, "isatty", bool)()):
        return False
    from rich.console import Console

    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


class _Notes:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.opened, self.due = workspace, time.monotonic(), 0.0
        self.stage, self.began, self.first = "", 0.0, 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self.stage or done < self.first:
            self.stage, self.began, self.first = stage, now, done
        if now > self.due:
            pace = (now - self.began) / (done - self.first) if done > self.first else None
            ends = pace and time.time() + pace * (total - done)
            self.workspace.note_progress(NotedProgress(stage, int(done), int(total), ends))
            self.due = now + min(max((now - self.opened) / 10, NOTE_EVERY), RAREST_NOTE)


class _Log:
    def __init__(self) -> None:
        self.stage, self.when = "", 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        # The rounds of one stage follow its name after a comma, and do not each earn a line.
        name, now = stage.split(",")[0], time.monotonic()
        if name != self.stage or now - self.when > LOG_EVERY:
            print(f"{stage}: {done:,} of {total:,} done", file=sys.stderr, flush=True)
            self.stage, self.when = name, now
