"""The map that the estimators are handed: a pool, with progress and checkpoints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hpcphase.io.workspace import Workspace
from hpcphase.parallel.pools import Pool, Task
from hpcphase.workflows.progress import Report


@dataclass(frozen=True)
class ResumableMap:
    pool: Pool
    report: Report
    workspace: Workspace | None

    def __call__(
        self, task: Task, shared: Any, items: Sequence[Any], *, stage: str, keep: bool = False
    ) -> list[Any]:
        keeper = self.workspace if keep else None
        kept = {index: keeper.load(index) for index in range(len(items))} if keeper else {}
        results = {index: result for index, result in kept.items() if result is not None}
        left = [index for index in range(len(items)) if index not in results]
        self.report(stage, len(results), len(items))

        def done(position: int, result: Any) -> None:
            results[left[position]] = result
            if keeper:
                keeper.save(left[position], result)
            self.report(stage, len(results), len(items))

        if left:
            self.pool.run(task, shared, [items[index] for index in left], done)
        return [results[index] for index in range(len(items))]
