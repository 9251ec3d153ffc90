"""The map that the estimators are handed: a pool, with progress and checkpoints."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report
from hpcphase.io.stores.workspace import Workspace
from hpcphase.parallel.pools import Pool, TaskFunction


@dataclass
class ResumableMap:
    """A job asks for the same tasks each time it runs, so they are kept by their running number."""

    pool: Pool
    report: Report
    workspace: Workspace | None
    communicator: Communicator = field(default_factory=Communicator)
    numbered: int = 0

    def __call__(
        self,
        task: TaskFunction,
        shared: Any,
        items: Sequence[Any],
        *,
        stage: str,
        keep: bool = False,
    ) -> list[Any]:
        keeper, first, kept = self.workspace if keep else None, self.numbered, []
        if keeper:
            self.numbered += len(items)
            kept = self.communicator.from_root(
                lambda: [*map(keeper.load, range(first, self.numbered))]
            )
        results = {index: result for index, result in enumerate(kept) if result is not None}
        left = [index for index in range(len(items)) if index not in results]
        self.report(stage, len(results), len(items))

        def done(position: int, result: Any) -> None:
            results[left[position]] = result
            if keeper:
                self.communicator.from_root(lambda: keeper.save(first + left[position], result))
            self.report(stage, len(results), len(items))

        if left:
            self.pool.run(task, shared, [items[index] for index in left], done)
        return [results[index] for index in range(len(items))]
