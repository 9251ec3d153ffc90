"""The compiled time-stepping loop, shared by all networks. Times here are in steps.

A cell is identified by its slot: its block times the number of lanes, plus its lane. An offset is
an index into the flat state array. The order of all arithmetic is fixed by the network alone, so
results are bitwise identical however the blocks are distributed over ranks.
"""

import math
from typing import NamedTuple

from hpcphase.arrays import Floats, Integers, bare_kernel
from hpcphase.compiler.native import call

INITIAL_SPIKE_CAPACITY = 12  # per rank and exchange. More spikes need a second all-gather.


class Blocks(NamedTuple):
    state: Floats  # (block, field, lane), flat
    lanes: int
    stride: int  # from block to block
    first: int  # this rank's blocks
    last: int
    functions: Integers  # (block,) the address of its compiled step function
    occupied: Integers  # (block,) a bit for each lane that holds a cell


class Synapses(NamedTuple):
    """Kinetic synapses, lumped after Lytton (1996) so that a step costs the same for any number.

    Each r is a constant plus a fast exponential during its transmitter pulse, and a slow
    exponential otherwise. A target holds the weighted sum of each of these three parts, evaluated
    at the middle of the coming step. Individual edges are visited only when a pulse starts or ends.
    """

    kinetics: Floats  # (channel, 5): delay, pulse length, r_inf, fast and slow rate constants
    cursors: Integers  # (channel, 2): the spike log's rows of the next pulses to start and to end
    memory: Floats  # (channel, slot, 3): r at its last switch, that time, and the active pulses
    starts: Integers  # (channel, slot + 1): where each source's edges begin
    offsets: Integers  # (edge,) of the target's constant part. The next two fields hold the rest.
    weights: Floats


class Couplings(NamedTuple):
    """Continuous couplings. Each cell's outputs have columns in a ring buffer of recent steps.

    Offsets and columns are unsigned, so that numba omits its check for a negative index.
    """

    history: Floats  # (step, column), the ring buffer
    bounds: Integers  # (rank + 1,) the columns of each rank
    outputs: Integers  # (own column,) the offset that it is copied from
    inputs: Integers  # (sum,) the offset of its value at the step's start; next field, its change
    lags: Integers  # (sum,) how many steps back the later of its two samples is
    leads: Floats  # (sum,) how far past that sample the delayed start of the step is
    starts: Integers  # (sum + 1,)
    columns: Integers  # (edge,)
    weights: Floats


class ExchangeBuffers(NamedTuple):
    """Buffers for the all-gather between ranks.

    A message is the number of spikes, then the outputs (step, column), then (time, slot) pairs.
    """

    window: int  # steps between exchanges
    width: int  # the most columns on any rank
    send: Floats
    receive: Floats
    gather: int  # the address of gather(send, receive, length, context); zero for one rank
    context: int


class StateMonitor(NamedTuple):
    """This rank's samples of the signal."""

    start: int
    interval: int
    offsets: Integers
    samples: Floats  # (sample, cell)


@bare_kernel
def advance(
    blocks: Blocks,
    synapses: Synapses,
    couplings: Couplings,
    exchange: ExchangeBuffers,
    monitor: StateMonitor,
    log: Floats,
    logged: int,
    step: int,
    stop: int,
) -> tuple[int, int, bool]:
    """Run until ``stop``, until the spike log is full, or until a cell blows up.

    Returns the step reached, the number of rows in the log, and whether a cell blew up. Each row is
    (time, slot) for a spike, or (time, -1 - slot) for a blow-up.
    """
    capacity = len(log) - len(blocks.functions) * blocks.lanes * exchange.window
    header, failed = 1 + exchange.window * exchange.width, False
    while step < stop and logged <= capacity and not failed:
        end, length = min(step + exchange.window, stop), header
        for now in range(step, end):
            _sample(blocks.state, monitor, now)
            _deliver_spikes(blocks, synapses, log, logged, now)
            _sum_inputs(blocks, couplings, now)
            length = _step(blocks, now, exchange.send, length)
            for column, offset in enumerate(couplings.outputs):
                exchange.send[1 + (now - step) * exchange.width + column] = blocks.state[offset]
        exchange.send[0] = (length - header) // 2
        before, logged = logged, _all_gather(exchange, couplings, log, logged, step, end)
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
def _sample(state: Floats, monitor: StateMonitor, now: int) -> None:
    if (
        len(monitor.samples)
        and now >= monitor.start
        and (now - monitor.start) % monitor.interval == 0
    ):
        for cell, offset in enumerate(monitor.offsets):
            monitor.samples[(now - monitor.start) // monitor.interval, cell] = state[offset]


@bare_kernel
def _deliver_spikes(blocks: Blocks, synapses: Synapses, log: Floats, logged: int, now: int) -> None:
    """Start and end, in time order, the transmitter pulses due by the middle of this step."""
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
            _switch_transmitter(
                blocks, synapses, channel, source, min(start, end), which == 0, now + 0.5
            )
            cursors[which] += 1


@bare_kernel
def _switch_transmitter(
    blocks: Blocks, synapses: Synapses, channel: int, source: int, time: float, on: bool, at: float
) -> None:
    r_inf, fast, slow = synapses.kinetics[channel, 2:5]
    memory = synapses.memory[channel, source]
    r, elapsed, pulses = memory[0], time - memory[1], memory[2]
    memory[2] += 1 if on else -1
    if pulses > 0 and memory[2] > 0:  # pulses that overlap make one long one
        return
    r = r * math.exp(-slow * elapsed) if on else r_inf + (r - r_inf) * math.exp(-fast * elapsed)
    memory[0], memory[1] = r, time

    sign = 1.0 if on else -1.0
    fast_part = sign * (r - r_inf) * math.exp(-fast * (at - time))
    slow_part = -sign * r * math.exp(-slow * (at - time))
    for edge in range(synapses.starts[channel, source], synapses.starts[channel, source + 1]):
        offset, weight = synapses.offsets[edge], synapses.weights[edge]
        blocks.state[offset] += weight * sign * r_inf
        blocks.state[offset + blocks.lanes] += weight * fast_part
        blocks.state[offset + 2 * blocks.lanes] += weight * slow_part


@bare_kernel
def _sum_inputs(blocks: Blocks, couplings: Couplings, now: int) -> None:
    ring = len(couplings.history) - 1  # the length is a power of two
    for index, offset in enumerate(couplings.inputs):
        row, later, earlier = now - couplings.lags[index], 0.0, 0.0
        later_row, earlier_row = couplings.history[row & ring], couplings.history[(row - 1) & ring]
        for edge in range(couplings.starts[index], couplings.starts[index + 1]):
            later += couplings.weights[edge] * later_row[couplings.columns[edge]]
            earlier += couplings.weights[edge] * earlier_row[couplings.columns[edge]]
        blocks.state[offset] = later + couplings.leads[index] * (later - earlier)
        blocks.state[int(offset) + blocks.lanes] = later - earlier


@bare_kernel
def _all_gather(
    exchange: ExchangeBuffers, couplings: Couplings, log: Floats, logged: int, step: int, end: int
) -> int:
    """Add every rank's outputs to the history, and its spikes to the log."""
    ranks, header = len(couplings.bounds) - 1, 1 + exchange.window * exchange.width
    capacity, most = 0, INITIAL_SPIKE_CAPACITY
    while exchange.gather and most > capacity:
        capacity = most
        addresses = int(exchange.send.ctypes.data), int(exchange.receive.ctypes.data)
        if call(
            exchange.gather, (addresses[0], addresses[1], header + 2 * capacity, exchange.context)
        ):
            raise OSError("the exchange between ranks failed")
        for rank in range(ranks):
            most = max(most, int(exchange.receive[rank * (header + 2 * capacity)]))

    for rank in range(ranks):
        message = exchange.receive[rank * (header + 2 * capacity) :]
        first = couplings.bounds[rank]
        for now in range(step, end):
            row = (now + 1) & (len(couplings.history) - 1)
            for column in range(couplings.bounds[rank + 1] - first):
                value = message[1 + (now - step) * exchange.width + column]
                couplings.history[row, first + column] = value
        for offset in range(header, header + 2 * int(message[0]), 2):
            log[logged, 0], log[logged, 1] = message[offset], message[offset + 1]
            logged += 1
    return logged


@bare_kernel
def _sort(rows: Floats) -> None:
    """Sort by time and then slot. Shellsort is used because this kernel cannot allocate."""
    gap = len(rows)
    while gap > 1:
        gap = gap // 3 + 1
        for row in range(gap, len(rows)):
            moving, index = (rows[row, 0], rows[row, 1]), row
            while index >= gap and (rows[index - gap, 0], rows[index - gap, 1]) > moving:
                rows[index, 0], rows[index, 1] = (rows[index - gap, 0], rows[index - gap, 1])
                index -= gap
            rows[index, 0], rows[index, 1] = moving
