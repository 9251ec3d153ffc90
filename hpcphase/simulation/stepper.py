"""One population's step, compiled for a block of cells: inputs, noise, integration and spikes."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np
import sympy

from hpcphase.compiler.expressions import Expression, Values, evaluate
from hpcphase.compiler.lanes import Lanes
from hpcphase.compiler.native import BlockFunction
from hpcphase.compiler.noise import normals
from hpcphase.compiler.tables import Formulas
from hpcphase.models.synapse import Synapse
from hpcphase.schema import within
from hpcphase.simulation.integrators import METHODS, Evaluate, State
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group

LANES = 8  # cells in a block
# The first fields of every block. CROSSING is how far into the last step a spike came.
CROSSING, ARMED, KEY, OBSERVED, LISTENING = range(5)
FAILED = -1.0  # in CROSSING: the cell has blown up
HUGE = 1e100
TINY = 1e-200  # keeps a decay clear of subnormal numbers, which some processors crawl through


class Stepper:
    """The compiled step, and where in a block it keeps each quantity."""

    def __init__(self, group: Group, network: Network, *, sampled: bool, resting: bool) -> None:
        self.group, self.dt, cell = group, network.dt, group.cell
        self.method = network.method or cell.model.method
        ranges = cell.model.tables if network.tables else {}
        self.ranges = {cell.symbol(name): limits for name, limits in ranges.items()}
        self.own = [*cell.variables, *group.varied]
        if resting and cell.drive not in self.own:
            self.own.append(cell.drive)
        self.constants = {p: value for p, value in cell.parameters.items() if p not in self.own}

        self.fields = LISTENING + 1
        self.field = {symbol: self._allot() for symbol in self.own}
        # A sum is held in parts; see `loop.Synapses` and `loop.Couplings`.
        self.received = {
            term: self._allot(3 if isinstance(term.sent, Synapse) else 2)
            for pathway in network.pathways
            if pathway.target is group
            for term in pathway.terms
        }
        self.sent = {
            term.sent: self._allot()
            for pathway in network.pathways
            if pathway.source is group
            for term in pathway.terms
            if not isinstance(term.sent, Synapse)
        }
        self.outputs = [*self.sent.items(), *([(group.observed, OBSERVED)] if sampled else [])]

        self.function, self._formulas = BlockFunction(LANES), list[Formulas]()
        self._write(resting)

    def _allot(self, count: int = 1) -> int:
        self.fields += count
        return self.fields - count

    def _write(self, resting: bool) -> None:
        function, cell = self.function, self.group.cell
        values = {symbol: function.load(field) for symbol, field in self.field.items()}
        inputs: dict[Expression, Expression] = {}
        changes: dict[Expression, Lanes] = {}  # of the inputs, over the step
        heard = function.load(LISTENING) if resting else 1
        for term, field in self.received.items():
            symbol = sympy.Symbol(f"sum {field}")
            if isinstance(term.sent, Synapse):
                values[symbol] = heard * self._conductance(term.sent, field)
            else:
                values[symbol], changes[symbol] = (heard * function.load(field + k) for k in (0, 1))
            for port, factor in term.received.items():
                inputs[port] = inputs.get(port, 0) + symbol * factor
        noises = normals(function.load(KEY), function.step, len(self.group.noise))
        for (port, intensity), normal in zip(self.group.noise.items(), noises, strict=True):
            symbol = sympy.Symbol(f"noise {port}")
            values[symbol] = intensity / np.sqrt(self.dt) * normal
            inputs[port] = inputs.get(port, 0) + symbol

        def at(share: float) -> Values:
            return values | {it: values[it] + share * by for it, by in changes.items() if share}

        rates = cell.equations.with_inputs(inputs)
        new = METHODS[self.method](cell, rates, at, self.dt, self._prepare)
        failed = self._out_of_bounds(values, new)
        spikes, crossing = self._detect(values, new)
        for variable, value in new.items():
            function.store(self.field[variable], value)
        for expression, field in self.outputs:
            (output,) = evaluate([expression], self.constants | values | new)
            function.store(field, output)
            failed |= ~(abs(function.zero.like(output)) < HUGE)
        function.store(CROSSING, failed.choose(FAILED, crossing))
        function.compile(spikes | failed)

    def _prepare(self, expressions: Sequence[Expression]) -> Evaluate:
        with within("cells", self.group.cell.name):
            self._formulas.append(Formulas(expressions, self.constants, self.ranges))
        return self._formulas[-1]

    def _conductance(self, synapse: Synapse, field: int) -> Lanes:
        """The sum of its three parts, two of which then decay."""
        total = self.function.load(field)
        for place, rate in enumerate((synapse.rising, synapse.beta), start=field + 1):
            part = self.function.load(place)
            self.function.store(place, part * np.exp(-rate * self.dt) + TINY)
            total += part
        return total

    def _detect(self, old: Values, new: State) -> tuple[Lanes, Lanes]:
        """Which cells spike, and how far into the step. An angle is wound back, in ``new``."""
        function, cell = self.function, self.group.cell
        before, after = old[cell.marker], new[cell.marker]
        spikes = after >= cell.threshold
        if cell.model.angle:
            new[cell.marker] = spikes.choose(after - cell.threshold, after)
        else:
            armed = function.load(ARMED)
            spikes &= armed > 0
            function.store(ARMED, spikes.choose(0, (after < cell.rearm).choose(1, armed)))
        # A pulse can carry a cell over the threshold between two steps.
        crossing = (before < cell.threshold).choose((cell.threshold - before) / (after - before), 0)
        return spikes, crossing

    def _out_of_bounds(self, old: Values, new: State) -> Lanes:
        """Any other variable that matters soon takes the marker, or an output, with it."""
        cell = self.group.cell
        sane = [abs(new[cell.marker]) < HUGE]
        sane += [(new[x] > low) & (new[x] < high) for x, (low, high) in self.ranges.items()]
        if cell.model.angle:
            sane.append(abs(new[cell.marker] - old[cell.marker]) < np.pi)
        return ~reduce(and_, sane)
