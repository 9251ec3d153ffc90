"""The compiled loop over steps, which serves every network. Times here are counted in steps.

A cell is known by its slot, which is its block times the width of a block, plus its lane. A place
is an index into the flat state. The order of all arithmetic is fixed by the network alone, so the
bits do not depend on how the blocks are shared out.
"""

import math
from typing import NamedTuple

from hpcphase.arrays import Floats, Integers, bare_kernel
from hpcphase.compiler.native import call

FEW_SPIKES = 12  # a first message has room for these. More take a second one.


class Blocks(NamedTuple):
    state: Floats  # (block, field, lane), flat
    lanes: int
    stride: int  # from block to block
    first: int  # this rank's blocks
    last: int
    functions: Integers  # (block,) the address of its step
    occupied: Integers  # (block,) a bit for each lane that holds a cell


class Synapses(NamedTuple):
    """After Lytton (1996), a step's cost does not grow with the number of synapses.

    Each r is a constant plus a fast exponential during its pulse, and a slow one otherwise. A
    target holds the weighted sum of each of these three parts, as they are in the middle of the
    coming step, and only the start or the end of a pulse moves anything between them.
    """

    kinetics: Floats  # (channel, 5): the delay, the pulse, the ceiling, the two rates
    cursors: Integers  # (channel, 2): in the log, the next spikes whose pulses start and end
    memory: Floats  # (channel, slot, 3): r at its last change, when that was, and the pulses on
    starts: Integers  # (channel, slot + 1): where each source's edges begin
    places: Integers  # (edge,) the target's constant part. The others are the next two fields.
    weights: Floats


class Couplings(NamedTuple):
    """Links that act all the time. Each cell's outputs have columns in a short history.

    Places and columns are unsigned, which spares each access a test for a negative index.
    """

    history: Floats  # (step, column), as a ring
    bounds: Integers  # (rank + 1,) the columns of each rank
    outputs: Integers  # (own column,) its place
    inputs: Integers  # (sum,) the place of its value as the step starts. Next is its change.
    lags: Integers  # (sum,) how many steps back the later of its two samples is
    leads: Floats  # (sum,) how far past that sample the delayed start of the step is
    starts: Integers  # (sum + 1,)
    columns: Integers  # (edge,)
    weights: Floats


class Post(NamedTuple):
    """A message is a count of spikes, then outputs (step, column), then pairs of time and slot."""

    window: int  # steps between exchanges
    width: int  # the most columns on any rank
    outbox: Floats
    inbox: Floats
    gather: int  # the address of gather(outbox, inbox, length, context); zero for one rank
    context: int


class Tape(NamedTuple):
    """This rank's samples of the signal."""

    start: int
    interval: int
    places: Integers
    samples: Floats  # (sample, cell)


@bare_kernel
def advance(
    blocks: Blocks,
    synapses: Synapses,
    couplings: Couplings,
    post: Post,
    tape: Tape,
    log: Floats,
    logged: int,
    step: int,
    stop: int,
) -> tuple[int, int, bool]:
    """Run until ``stop``, a full log or a blow-up. Returns the step, the log's length, and which.

    The log's rows are a spike's time and its slot, or minus one less the slot for a blow-up.
    """
    room = len(log) - len(blocks.functions) * blocks.lanes * post.window
    header, failed = 1 + post.window * post.width, False
    while step < stop and logged <= room and not failed:
        end, length = min(step + post.window, stop), header
        for now in range(step, end):
            _sample(blocks.state, tape, now)
            _release(blocks, synapses, log, logged, now)
            _sum_inputs(blocks, couplings, now)
            length = _step(blocks, now, post.outbox, length)
            for column, place in enumerate(couplings.outputs):
                post.outbox[1 + (now - step) * post.width + column] = blocks.state[place]
        post.outbox[0] = (length - header) // 2
        before, logged = logged, _exchange(post, couplings, log, logged, step, end)
        _sort(log[before:logged])
        for row in range(before, logged):
            failed |= log[row, 1] < 0
        step = end
    return step, logged, failed


@bare_kernel
def _step(blocks: Blocks, now: int, message: Floats, length: int) -> int:
    for block in range(blocks.first, blocks.last):
        address = blocks.state.ctypes.data + 8 * block * blocks.stride
        flags = call(blocks.functions[block], (int(address), now)) & blocks.occupied[block]
        for lane in range(blocks.lanes if flags else 0):
            if flags >> lane & 1:
                crossing, slot = (
                    blocks.state[block * blocks.stride + lane],
                    block * blocks.lanes + lane,
                )
                message[length] = now + abs(crossing)
                message[length + 1] = slot if crossing >= 0 else -1 - slot
                length += 2
    return length


@bare_kernel
def _sample(state: Floats, tape: Tape, now: int) -> None:
    if len(tape.samples) and now >= tape.start and (now - tape.start) % tape.interval == 0:
        for cell, place in enumerate(tape.places):
            tape.samples[(now - tape.start) // tape.interval, cell] = state[place]


@bare_kernel
def _release(blocks: Blocks, synapses: Synapses, log: Floats, logged: int, now: int) -> None:
    """Start and end, in their order, the pulses that are due by the middle of this step."""
    for channel in range(len(synapses.kinetics)):
        delay, pulse = synapses.kinetics[channel, 0], synapses.kinetics[channel, 1]
        cursors = synapses.cursors[channel]
        while True:
            start = log[cursors[0], 0] + delay if cursors[0] < logged else math.inf
            end = log[cursors[1], 0] + delay + pulse if cursors[1] < logged else math.inf
            if min(start, end) > now + 0.5:
                break
            which = 0 if start <= end else 1
            source = int(log[cursors[which], 1])
            _switch(blocks, synapses, channel, source, min(start, end), which == 0, now + 0.5)
            cursors[which] += 1


@bare_kernel
def _switch(
    blocks: Blocks, synapses: Synapses, channel: int, source: int, time: float, on: bool, at: float
) -> None:
    ceiling, fast, slow = synapses.kinetics[channel, 2:5]
    memory = synapses.memory[channel, source]
    r, since, pulses = memory[0], time - memory[1], memory[2]
    memory[2] += 1 if on else -1
    if pulses > 0 and memory[2] > 0:  # pulses that overlap make one long one
        return
    r = r * math.exp(-slow * since) if on else ceiling + (r - ceiling) * math.exp(-fast * since)
    memory[0], memory[1] = r, time

    sign = 1.0 if on else -1.0
    fast_part = sign * (r - ceiling) * math.exp(-fast * (at - time))
    slow_part = -sign * r * math.exp(-slow * (at - time))
    for edge in range(synapses.starts[channel, source], synapses.starts[channel, source + 1]):
        place, weight = synapses.places[edge], synapses.weights[edge]
        blocks.state[place] += weight * sign * ceiling
        blocks.state[place + blocks.lanes] += weight * fast_part
        blocks.state[place + 2 * blocks.lanes] += weight * slow_part


@bare_kernel
def _sum_inputs(blocks: Blocks, couplings: Couplings, now: int) -> None:
    ring = len(couplings.history) - 1  # the length is a power of two
    for index, place in enumerate(couplings.inputs):
        row, later, earlier = now - couplings.lags[index], 0.0, 0.0
        later_row, earlier_row = couplings.history[row & ring], couplings.history[(row - 1) & ring]
        for edge in range(couplings.starts[index], couplings.starts[index + 1]):
            later += couplings.weights[edge] * later_row[couplings.columns[edge]]
            earlier += couplings.weights[edge] * earlier_row[couplings.columns[edge]]
        blocks.state[place] = later + couplings.leads[index] * (later - earlier)
        blocks.state[int(place) + blocks.lanes] = later - earlier


@bare_kernel
def _exchange(
    post: Post, couplings: Couplings, log: Floats, logged: int, step: int, end: int
) -> int:
    """Add every rank's outputs to the history, and its spikes to the log."""
    ranks, header = len(couplings.bounds) - 1, 1 + post.window * post.width
    room, most = 0, FEW_SPIKES
    while post.gather and most > room:
        room = most
        boxes = int(post.outbox.ctypes.data), int(post.inbox.ctypes.data)
        if call(post.gather, (boxes[0], boxes[1], header + 2 * room, post.context)):
            raise OSError("the exchange between ranks failed")
        for rank in range(ranks):
            most = max(most, int(post.inbox[rank * (header + 2 * room)]))

    for rank in range(ranks):
        message, first = post.inbox[rank * (header + 2 * room) :], couplings.bounds[rank]
        for now in range(step, end):
            row = (now + 1) & (len(couplings.history) - 1)
            for column in range(couplings.bounds[rank + 1] - first):
                value = message[1 + (now - step) * post.width + column]
                couplings.history[row, first + column] = value
        for place in range(header, header + 2 * int(message[0]), 2):
            log[logged, 0], log[logged, 1] = message[place], message[place + 1]
            logged += 1
    return logged


@bare_kernel
def _sort(rows: Floats) -> None:
    """By time and then slot. Shell's sort needs no memory of its own."""
    gap = len(rows)
    while gap > 1:
        gap = gap // 3 + 1
        for row in range(gap, len(rows)):
            moving, place = (rows[row, 0], rows[row, 1]), row
            while place >= gap and (rows[place - gap, 0], rows[place - gap, 1]) > moving:
                rows[place, 0], rows[place, 1] = rows[place - gap, 0], rows[place - gap, 1]
                place -= gap
            rows[place, 0], rows[place, 1] = moving
