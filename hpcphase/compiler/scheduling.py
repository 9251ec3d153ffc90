"""Instruction scheduling. LLVM mostly keeps the order that it is given."""

from llvmlite import ir

from hpcphase.compiler.scratch import ScratchLoad, ScratchStore

Dependencies = dict[ir.Instruction, list[ir.Instruction]]
LATENCY = {  # in cycles
    **dict.fromkeys(["alloca", "bitcast", "getelementptr", "insertelement", "inttoptr"], 0),
    **dict.fromkeys(["add", "and", "or", "xor", "shl", "lshr"], 1),
    **dict.fromkeys(["fcmp", "fneg", "select", "shufflevector"], 1),
    **dict.fromkeys(["fmul", "fsub"], 3),
    **dict.fromkeys(["mul", "fptosi", "fptrunc"], 6),
    "store": 2,
    "load": 8,
    "fdiv": 13,
    "call": 18,
}
DEFAULT_LATENCY = 4
PER_CYCLE = 3  # instructions
# What waiting for a cycle and taking one more register count for, in cycles of the longest path.
# On Zen 3, any values within a factor of two of these are about as fast.
WAIT_COST, REGISTER_COST = 60, 200


def scheduled(instructions: list[ir.Instruction]) -> list[ir.Instruction]:
    """Reorder the instructions by list scheduling, and drop dead code.

    Next comes an instruction whose operands are ready, that frees registers, and that has a long
    path of others waiting on it. So long chains start early, and other work fills their gaps.
    """
    return sorted(_Schedule(_dependencies(instructions)).run(), key=lambda it: it.opname == "ret")


class _Schedule:
    """Loads and their addresses are not chosen: they come just before their first use."""

    def __init__(self, dependencies: Dependencies) -> None:
        self.dependencies, self.users = dependencies, _inverted(dependencies)
        self.latency = {it: _latency(it, each) for it, each in self.users.items()}
        self.uses_left = {it: len(each) for it, each in self.users.items()}
        self.path: dict[ir.Instruction, int] = {}  # in cycles, from its start to the function's end
        for it in reversed(dependencies):
            self.path[it] = self.latency[it] + max(
                (self.path[u] for u in self.users[it]), default=0
            )
        self.clock = 0.0
        self.finish: dict[ir.Instruction, float] = {}  # of those issued, in their order
        self.ready: dict[ir.Instruction, tuple[float, float]] = {}  # earliest start, and cost

    def run(self) -> list[ir.Instruction]:
        needs = _chosen_dependencies(self.dependencies)
        needed_by, unmet = _inverted(needs), {it: len(each) for it, each in needs.items()}
        self.ready = {it: (0, self._cost(it)) for it, count in unmet.items() if not count}
        while self.ready:
            self._issue(best := self._take_best())
            self.clock += bool(self.latency[best]) / PER_CYCLE
            for user in needed_by[best]:
                unmet[user] -= 1
                if not unmet[user]:
                    direct = self.dependencies[user]
                    ends = (
                        self.finish[it] + LATENCY["load"] * (it not in direct) for it in needs[user]
                    )
                    self.ready[user] = max(ends), self._cost(user)
        return list(self.finish)

    def _take_best(self) -> ir.Instruction:
        now = self.clock
        costs = [
            cost + WAIT_COST * (start - now) if start > now else cost
            for start, cost in self.ready.values()
        ]
        best = list(self.ready)[costs.index(min(costs))]
        del self.ready[best]
        return best

    def _cost(self, instruction: ir.Instruction) -> float:
        """Apart from waiting. Each use left of an operand has an equal share in freeing it."""
        held = (it for it in self.dependencies[instruction] if it in self.finish and _is_vector(it))
        registers = _is_vector(instruction) - sum(1 / self.uses_left[it] for it in held)
        return REGISTER_COST * registers - self.path[instruction]

    def _issue(self, instruction: ir.Instruction) -> None:
        for operand in self.dependencies[instruction]:
            if operand not in self.finish:
                self._issue(operand)
            self.uses_left[operand] -= 1
            for other in self.ready.keys() & self.users[operand]:
                self.ready[other] = self.ready[other][0], self._cost(other)
        self.finish[instruction] = self.clock + self.latency[instruction]


def _chosen_dependencies(dependencies: Dependencies) -> Dependencies:
    """Among the instructions that are chosen, looking through those that come on demand."""
    needs: Dependencies = {}
    for it, each in dependencies.items():
        chosen = (n for d in each for n in (needs[d] if _comes_on_demand(d) else [d]))
        needs[it] = list(dict.fromkeys(chosen))
    return {it: each for it, each in needs.items() if not _comes_on_demand(it)}


def _is_vector(instruction: ir.Instruction) -> bool:
    return isinstance(instruction.type, ir.VectorType)


def _comes_on_demand(instruction: ir.Instruction) -> bool:
    """Whether it is a load, a broadcast or a part of an address."""
    name = instruction.opname
    if name == "shufflevector":
        return getattr(instruction.operands[0], "opname", "") == "insertelement"
    is_scalar = isinstance(instruction.type, ir.IntType | ir.PointerType)
    return name in ("load", "insertelement") or (is_scalar and name != "extractelement")


def _latency(instruction: ir.Instruction, users: list[ir.Instruction]) -> int:
    name = instruction.opname
    if name == "fmul" and [it.opname for it in users] in (["fadd"], ["fsub"]):
        return 0  # the two are fused
    if name == "call" and "fabs" in instruction.callee.name:
        return 1
    if isinstance(instruction.type, ir.IntType) and name in ("add", "mul", "zext"):
        return 0  # a part of an address
    return LATENCY.get(name, DEFAULT_LATENCY)


def _inverted(dependencies: Dependencies) -> Dependencies:
    users: Dependencies = {it: [] for it in dependencies}
    for user, each in dependencies.items():
        for dependency in each:
            users[dependency].append(user)
    return users


def _dependencies(instructions: list[ir.Instruction]) -> Dependencies:
    """Each instruction's dependencies, in depth-first order from the stores and the return.

    A store also depends on the load of its field, so that the old value is read first.
    """
    loads = {it.operands[0]: it for it in instructions if isinstance(it, ir.LoadInstr)}
    ends = (it for it in instructions[::-1] if isinstance(it, ir.StoreInstr | ir.Ret))
    stack = [it for it in ends if not isinstance(it, ScratchStore)]
    ordered: Dependencies = {}
    while stack:
        last = stack[-1]
        dependencies = [it for it in last.operands if isinstance(it, ir.Instruction)]
        if isinstance(last, ir.StoreInstr) and dependencies[-1] in loads:
            dependencies.append(loads[dependencies[-1]])
        if isinstance(last, ScratchLoad):
            dependencies.append(last.store)
        if waiting := [it for it in dependencies if it not in ordered]:
            stack += waiting[::-1]
        else:
            ordered[stack.pop()] = list(dict.fromkeys(dependencies))
    return ordered
