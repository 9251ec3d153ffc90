"""A map over independent tasks, and a way to report progress."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Report = Callable[[str, int, int], None]  # the stage, the tasks done, and the tasks in all


class TaskMap(Protocol):
    """Computes ``[task(shared, item) for item in items]``, here or on other processes.

    ``shared`` is sent to each worker once. With ``keep``, each task returns a dictionary of
    arrays, which is saved as a checkpoint.
    """

    def __call__(
        self,
        task: Callable[[Any, Any], Any],
        shared: Any,
        items: Sequence[Any],
        *,
        stage: str,
        keep: bool = False,
    ) -> list[Any]: ...


def serial_map(
    task: Callable[[Any, Any], Any],
    shared: Any,
    items: Sequence[Any],
    *,
    stage: str,
    keep: bool = False,
) -> list[Any]:
    return [task(shared, item) for item in items]


def no_progress(stage: str, done: int, total: int) -> None:
    """For work that nobody is watching."""
