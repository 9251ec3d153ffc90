"""An order for a function's instructions. LLVM mostly keeps the order that it is given."""

from heapq import heappop, heappush

from llvmlite import ir

Needs = dict[ir.Instruction, list[ir.Instruction]]
LATENCY = {"fdiv": 16, "call": 18, "load": 10, "bitcast": 0, "getelementptr": 0, "inttoptr": 0}
USUAL_LATENCY = 4  # cycles


def scheduled(instructions: list[ir.Instruction]) -> list[ir.Instruction]:
    """Each value shortly before its use, so that few are spilled, with waits filled by later work.

    What no store and no result needs is dropped.
    """
    needs = _in_order_of_need(instructions)
    order, lacking = list(needs), [len(each) for each in needs.values()]
    users: dict[ir.Instruction, list[int]] = {it: [] for it in order}
    for place, each in enumerate(needs.values()):
        for needed in each:
            users[needed].append(place)

    ready = [place for place, count in enumerate(lacking) if not count]
    latency = 0
    running, issued, clock = list[tuple[int, int]](), list[ir.Instruction](), 0
    while ready or running:
        if ready:
            issued.append(order[place := heappop(ready)])
            latency = LATENCY.get(order[place].opname, USUAL_LATENCY)
            heappush(running, (clock + latency, place))
        clock += bool(latency) or not ready
        while running and running[0][0] <= clock:
            for user in users[order[heappop(running)[1]]]:
                lacking[user] -= 1
                if not lacking[user]:
                    heappush(ready, user)
    return sorted(issued, key=lambda it: isinstance(it, ir.Ret))


def _in_order_of_need(instructions: list[ir.Instruction]) -> Needs:
    """Depth first from each store. A field is loaded before it is overwritten."""
    loads = {it.operands[0]: it for it in instructions if isinstance(it, ir.LoadInstr)}
    stack = [it for it in instructions if isinstance(it, ir.StoreInstr | ir.Ret)][::-1]
    ordered: Needs = {}
    while stack:
        needs = [it for it in stack[-1].operands if isinstance(it, ir.Instruction)]
        if isinstance(stack[-1], ir.StoreInstr) and needs[-1] in loads:
            needs.append(loads[needs[-1]])
        if waiting := [it for it in needs if it not in ordered]:
            stack += waiting[::-1]
        else:
            ordered[stack.pop()] = needs
    return ordered
