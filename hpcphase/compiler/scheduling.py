"""Instruction scheduling. LLVM mostly keeps the order that it is given."""

from heapq import heappop, heappush

from llvmlite import ir

Dependencies = dict[ir.Instruction, list[ir.Instruction]]
LATENCY = {"fdiv": 16, "call": 18, "load": 10, "bitcast": 0, "getelementptr": 0, "inttoptr": 0}
DEFAULT_LATENCY = 4  # cycles


def scheduled(instructions: list[ir.Instruction]) -> list[ir.Instruction]:
    """Reorder the instructions by list scheduling, and drop dead code.

    Each value is computed shortly before its use, so that few registers are spilled, and latencies
    are hidden by issuing later instructions early.
    """
    dependencies = _dependencies(instructions)
    order, unmet = list(dependencies), [len(each) for each in dependencies.values()]
    users: dict[ir.Instruction, list[int]] = {it: [] for it in order}
    for index, each in enumerate(dependencies.values()):
        for dependency in each:
            users[dependency].append(index)

    ready = [index for index, count in enumerate(unmet) if not count]
    latency = 0
    running, issued, clock = list[tuple[int, int]](), list[ir.Instruction](), 0
    while ready or running:
        if ready:
            issued.append(order[index := heappop(ready)])
            latency = LATENCY.get(order[index].opname, DEFAULT_LATENCY)
            heappush(running, (clock + latency, index))
        clock += bool(latency) or not ready
        while running and running[0][0] <= clock:
            for user in users[order[heappop(running)[1]]]:
                unmet[user] -= 1
                if not unmet[user]:
                    heappush(ready, user)
    return sorted(issued, key=lambda it: isinstance(it, ir.Ret))


def _dependencies(instructions: list[ir.Instruction]) -> Dependencies:
    """Each instruction's dependencies, in depth-first order from the stores and the return.

    A store also depends on the load of its field, so that the old value is read first.
    """
    loads = {it.operands[0]: it for it in instructions if isinstance(it, ir.LoadInstr)}
    stack = [it for it in instructions if isinstance(it, ir.StoreInstr | ir.Ret)][::-1]
    ordered: Dependencies = {}
    while stack:
        dependencies = [it for it in stack[-1].operands if isinstance(it, ir.Instruction)]
        if isinstance(stack[-1], ir.StoreInstr) and dependencies[-1] in loads:
            dependencies.append(loads[dependencies[-1]])
        if waiting := [it for it in dependencies if it not in ordered]:
            stack += waiting[::-1]
        else:
            ordered[stack.pop()] = dependencies
    return ordered
