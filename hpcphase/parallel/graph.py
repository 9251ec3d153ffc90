"""A graph of dependent tasks, submitted a few at a time.

Dask's scheduler holds only about as many tasks as the workers can run, however large the study.
"""

import heapq
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from hpcphase.parallel.workers import Workers


class Node(NamedTuple):
    name: str
    needs: tuple[str, ...]  # its dependencies. Any that are not in the graph count as done.
    make: Callable[[], Callable[[], Any]]  # builds the task, just before it is submitted


class LoneWorker:
    """Takes the place of `Workers` with no scheduler: it runs each task here, as it starts."""

    capacity = 1

    def __init__(self) -> None:
        self._ended: list[tuple[Any, Any]] = []

    def start(self, key: Any, task: Callable[[], Any]) -> None:
        try:
            self._ended.append((key, task()))
        except Exception as error:
            self._ended.append((key, error))

    def ended(self) -> Iterator[tuple[Any, Any]]:
        while self._ended:
            yield self._ended.pop(0)

    def cancel(self) -> None:
        self._ended.clear()


def run_graph(
    nodes: Sequence[Node], workers: "Workers | LoneWorker"
) -> Iterator[list[tuple[str, Any]]]:
    """Yield the names and outcomes of tasks as they finish. Ready tasks start in the given order.

    An outcome may be an exception, which is then also the outcome of every dependent task.
    """
    index_of, run = {node.name: index for index, node in enumerate(nodes)}, uuid.uuid4().hex
    waiting, dependents = [0] * len(nodes), defaultdict(list)
    for index, node in enumerate(nodes):
        for need in filter(index_of.__contains__, node.needs):
            waiting[index] += 1
            dependents[index_of[need]].append(index)
    ready, running = [index for index, count in enumerate(waiting) if not count], 0

    def finish(index: int, outcome: Any) -> Iterator[tuple[str, Any]]:
        yield nodes[index].name, outcome
        for dependent in dependents.pop(index, ()):
            if isinstance(outcome, BaseException) and waiting[dependent] > 0:
                waiting[dependent] = -1
                yield from finish(dependent, outcome)
            waiting[dependent] -= 1
            if waiting[dependent] == 0:
                heapq.heappush(ready, dependent)

    try:
        while ready or running:
            # Queue a few extra tasks to hide the latency to the driver. More could be stuck behind
            # a long task.
            while ready and running < workers.capacity + workers.capacity // 4:
                index, running = heapq.heappop(ready), running + 1
                workers.start((f"study-{run}", index), nodes[index].make())
            ended = list(workers.ended())
            running -= len(ended)
            yield [finished for (_, index), outcome in ended for finished in finish(index, outcome)]
    finally:
        workers.cancel()
