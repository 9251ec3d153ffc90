"""One population's step, compiled for a block of cells: inputs, noise, integration and spikes."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np
import sympy

from hpcphase.compiler.expressions import Expression, Values, evaluate
from hpcphase.compiler.lanes import Lanes
from hpcphase.compiler.native import BlockFunction, Fields
from hpcphase.compiler.noise import normals
from hpcphase.compiler.tables import Formulas
from hpcphase.models.synapse import Synapse
from hpcphase.schema import within
from hpcphase.simulation.integrators import METHODS, Evaluate, State, VectorField
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.reset import step_with_reset

LANES = 8  # cells in a block
# The first fields of every block. CROSSING is the fraction of the last step at which the cell
# spiked. ARMED is whether it may spike again, and KEY is the key of its noise.
CROSSING, ARMED, KEY, OBSERVED, INPUT_ENABLED = range(5)
FAILED = -1.0  # in CROSSING: the cell has blown up
HUGE = 1e100
TINY = 1e-200  # added to a decaying value to avoid subnormal numbers, which are slow on some CPUs


class Stepper:
    """The compiled step function, and the field of the block that holds each quantity."""

    def __init__(self, group: Group, network: Network, *, sampled: bool, resting: bool) -> None:
        self.group, self.dt, cell = group, network.dt, group.cell
        self.method = network.method or cell.model.method
        ranges = cell.model.tables if network.tables else {}
        self.ranges = {cell.symbol(name): limits for name, limits in ranges.items()}
        self.per_cell = [*cell.variables, *group.varied]
        if resting and cell.drive not in self.per_cell:
            self.per_cell.append(cell.drive)
        self.constants = {
            p: value for p, value in cell.parameters.items() if p not in self.per_cell
        }

        self.fields = INPUT_ENABLED + 1
        self.field = {symbol: self._allocate() for symbol in self.per_cell}
        self.held = self._allocate() if cell.reset else None  # the refractory steps that are left
        # A summed input takes several fields; see `loop.Synapses` and `loop.Couplings`.
        self.received = {
            term: self._allocate(3 if isinstance(term.sent, Synapse) else 2)
            for pathway in network.pathways
            if pathway.target is group
            for term in pathway.terms
        }
        self.sent = {
            term.sent: self._allocate()
            for pathway in network.pathways
            if pathway.source is group
            for term in pathway.terms
            if not isinstance(term.sent, Synapse)
        }
        self.outputs = [*self.sent.items(), *([(group.observed, OBSERVED)] if sampled else [])]

        self.function = BlockFunction(LANES)
        self._formulas: dict[tuple[Expression, ...], Formulas] = {}
        self.function.compile(*(self._emit(part, resting) for part in self.function.parts()))

    def _allocate(self, count: int = 1) -> int:
        self.fields += count
        return self.fields - count

    def _emit(self, part: Fields, resting: bool) -> Lanes:
        """The step of some lanes of a block. Returns which of them spiked or failed."""
        cell = self.group.cell
        values = {symbol: part.load(field) for symbol, field in self.field.items()}
        inputs: dict[Expression, Expression] = {}
        changes: dict[Expression, Lanes] = {}  # of the inputs, over the step
        enabled = part.load(INPUT_ENABLED) if resting else 1
        for term, field in self.received.items():
            symbol = sympy.Symbol(f"sum {field}")
            if isinstance(term.sent, Synapse):
                values[symbol] = enabled * self._conductance(part, term.sent, field)
            else:
                values[symbol], changes[symbol] = (enabled * part.load(field + k) for k in (0, 1))
            for port, factor in term.received.items():
                inputs[port] = inputs.get(port, 0) + symbol * factor
        noises = normals(part.load(KEY), part.step, len(self.group.noise))
        for (port, intensity), normal in zip(self.group.noise.items(), noises, strict=True):
            symbol = sympy.Symbol(f"noise {port}")
            values[symbol] = intensity / np.sqrt(self.dt) * normal
            inputs[port] = inputs.get(port, 0) + symbol

        def integrate(dxdt: VectorField, replaced: Values) -> State:
            def at(fraction: float) -> Values:
                moved = {it: values[it] + fraction * by for it, by in changes.items() if fraction}
                return {**values, **replaced, **moved}

            return METHODS[self.method](cell, dxdt, at, self.dt, self._prepare)

        derivatives = cell.equations.with_inputs(inputs)
        if cell.reset and self.held:
            old, held = self.constants | values, part.load(self.held)
            new, spikes, crossing, held, twice = step_with_reset(
                cell.reset, derivatives, old, held, self.dt, integrate
            )
            part.store(self.held, held)
            failed = self._out_of_bounds(values, new) | twice
        else:
            new = integrate(derivatives, {})
            failed = self._out_of_bounds(values, new)
            spikes, crossing = self._detect_spikes(part, values, new)
        for variable, value in new.items():
            part.store(self.field[variable], value)
        for expression, field in self.outputs:
            (output,) = evaluate([expression], self.constants | values | new)
            part.store(field, output)
            failed |= ~(abs(part.zero.like(output)) < HUGE)
        part.store(CROSSING, failed.select(FAILED, crossing))
        return spikes | failed

    def _prepare(self, expressions: Sequence[Expression]) -> Evaluate:
        if (key := tuple(expressions)) not in self._formulas:  # the parts share their tables
            with within("cells", self.group.cell.name):
                self._formulas[key] = Formulas(expressions, self.constants, self.ranges)
        return self._formulas[key]

    def _conductance(self, part: Fields, synapse: Synapse, field: int) -> Lanes:
        """The synaptic conductance, as the sum of its three parts. Also decays the exponentials."""
        total = part.load(field)
        for index, rate_constant in enumerate(
            (synapse.rate_constant, synapse.beta), start=field + 1
        ):
            decaying = part.load(index)
            part.store(index, decaying * np.exp(-rate_constant * self.dt) + TINY)
            total += decaying
        return total

    def _detect_spikes(self, part: Fields, old: Values, new: State) -> tuple[Lanes, Lanes]:
        """Which cells spike, and at what fraction of the step. Wraps an angle in ``new``."""
        cell = self.group.cell
        before, after = old[cell.marker], new[cell.marker]
        spikes = after >= cell.threshold
        if cell.model.angle:
            new[cell.marker] = spikes.select(after - cell.threshold, after)
        else:
            armed = part.load(ARMED)
            spikes &= armed > 0
            part.store(ARMED, spikes.select(0, (after < cell.rearm).select(1, armed)))
        # A pulse can carry a cell over the threshold between two steps.
        crossing = (before < cell.threshold).select((cell.threshold - before) / (after - before), 0)
        return spikes, crossing

    def _out_of_bounds(self, old: Values, new: State) -> Lanes:
        """Which cells have blown up or left their tables.

        Other variables are not checked: if one diverges, the marker or an output soon does too.
        """
        cell = self.group.cell
        in_bounds = [abs(new[cell.marker]) < HUGE]
        in_bounds += [(new[x] > low) & (new[x] < high) for x, (low, high) in self.ranges.items()]
        if cell.model.angle:
            in_bounds.append(abs(new[cell.marker] - old[cell.marker]) < np.pi)
        return ~reduce(and_, in_bounds)
