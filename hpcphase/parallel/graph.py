"""Tasks that wait on each other, handed out a few at a time.

The scheduler never holds more than the workers can take, so a study's size does not burden it.
"""

import heapq
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from hpcphase.parallel.workers import Workers


class Node(NamedTuple):
    name: str
    needs: tuple[str, ...]  # those that are not in the graph count as done
    make: Callable[[], Callable[[], Any]]  # the task, which is put together only when it is due


def run_graph(nodes: Sequence[Node], workers: Workers) -> Iterator[list[tuple[str, Any]]]:
    """Yields the names and outcomes of tasks as they end. The earliest that are ready start.

    An outcome may be an exception. It is then also that of every task that needed this one.
    """
    place, run = {node.name: index for index, node in enumerate(nodes)}, uuid.uuid4().hex
    waiting, followers = [0] * len(nodes), defaultdict(list)
    for index, node in enumerate(nodes):
        for need in filter(place.__contains__, node.needs):
            waiting[index] += 1
            followers[place[need]].append(index)
    ready, running = [index for index, count in enumerate(waiting) if not count], 0

    def settle(index: int, outcome: Any) -> Iterator[tuple[str, Any]]:
        yield nodes[index].name, outcome
        for follower in followers.pop(index, ()):
            if isinstance(outcome, BaseException) and waiting[follower] > 0:
                waiting[follower] = -1
                yield from settle(follower, outcome)
            waiting[follower] -= 1
            if waiting[follower] == 0:
                heapq.heappush(ready, follower)

    try:
        while ready or running:
            # A few spare ones hide the trip to the driver, but would wait behind a long task.
            while ready and running < workers.capacity + workers.capacity // 4:
                index, running = heapq.heappop(ready), running + 1
                workers.start((f"study-{run}", index), nodes[index].make())
            ended = list(workers.ended())
            running -= len(ended)
            yield [settled for (_, index), outcome in ended for settled in settle(index, outcome)]
    finally:
        workers.cancel()
