"""Pulse trials after Nakae et al. (2010). Each trial has a copy of the cell to itself.

The copies run twice, with the same noise: once undisturbed, and once with their pulses.
"""

from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator
from hpcphase.simulation.engine import Engine, Stretch
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import random_stream
from hpcphase.simulation.spec import Pulses

BINS = 100
CHANCES = 24  # intervals for a copy to receive its pulse in. It misses all with odds under 1e-7.
STRIDE = 2048  # steps between looks at the spikes
PATIENCE = 100  # longest intervals, before a copy counts as silent
FIRST_PATIENCE = 2**21  # steps, until any interval is known


def pulse_trials(
    network: Network, pulses: Pulses, warmup: float, communicator: Communicator
) -> tuple[dict[str, Any], float]:
    """The result's variables, and the share by which the noiseless period was still drifting."""
    period, drift, curve = _noiseless_curve(network, pulses.size, warmup, communicator)
    engine = _warmed(network.copies(pulses.trials, noisy=True), warmup, communicator)
    start, each = engine.snapshot(), -(-pulses.baseline // pulses.trials)
    spikes = first_spikes(engine, each + CHANCES + 1)
    baseline = np.diff(spikes[:, : each + 1]).T.ravel()[: pulses.baseline]

    # As at the rig, a pulse that the next spike comes before is dropped, and another is drawn.
    latest, rng = baseline.mean() + 2 * baseline.std(), random_stream(network.seed, "pulses")
    before, after = spikes[:, each:-1], spikes[:, each + 1 :]
    drawn = np.ceil(before + rng.uniform(0, latest, before.shape))
    if not (drawn < after).any(axis=1).all():
        raise InputError("The cell fires too irregularly for pulse trials. Lower its noise.")
    chosen = np.arange(pulses.trials), (drawn < after).argmax(axis=1)
    before, after, steps = before[chosen], after[chosen], drawn[chosen].astype(int)
    engine.restore(start)
    answer = spikes_after_pulses(engine, steps, np.full(len(steps), pulses.size), 1)[:, 0]
    times = {
        "pulse_time": steps - before,
        "interval": answer - before,
        "unperturbed_interval": after - before,
        "baseline_interval": baseline,
        "true_period": period,
    }
    return {name: value * network.dt for name, value in times.items()} | curve, drift


def first_spikes(engine: Engine, count: int) -> Floats:
    """(cell, spike): the steps at which each cell next fires."""
    return _collect(engine, [], np.full(engine.network.size, engine.step), count)


def spikes_after_pulses(engine: Engine, steps: Integers, sizes: Floats, count: int) -> Floats:
    """(cell, spike): give each cell its pulse, and take the spikes that follow it."""
    stretches = []
    for cell in np.argsort(steps, kind="stable"):
        stretches.append(engine.advance(int(steps[cell])))
        engine.kick(cell, sizes[cell])
    return _collect(engine, stretches, steps, count)


def _collect(engine: Engine, earlier: list[Stretch], since: Integers, count: int) -> Floats:
    spikes, found = np.full((len(since), count), np.nan), np.zeros(len(since), int)
    latest, longest, coming = since.astype(float), 0.0, iter(earlier)
    while found.min() < count:
        stretch = next(coming, None) or engine.advance(engine.step + STRIDE)
        for time, cell in zip(stretch.times.tolist(), stretch.cells.tolist(), strict=True):
            if time >= since[cell] and found[cell] < count:
                longest = max(longest, time - latest[cell]) if found[cell] else longest
                spikes[cell, found[cell]], latest[cell] = time, time
                found[cell] += 1
        silence = engine.step - latest[found < count].min(initial=engine.step)
        if silence > max(PATIENCE * longest, FIRST_PATIENCE):
            raise InputError(
                f"The cell did not fire for a time of {silence * engine.network.dt:.4g}. It has no "
                "limit cycle, or a pulse or the noise ends its rhythm. Check its drive and "
                "threshold, and the size of the pulse."
            )
    return spikes


def _noiseless_curve(
    network: Network, size: float, warmup: float, communicator: Communicator
) -> tuple[float, float, dict[str, Floats]]:
    """The period in steps, its drift, and the next spike's advance at the centres of the bins."""
    engine = _warmed(network.copies(BINS, noisy=False), warmup, communicator)
    start = engine.snapshot()
    spikes = first_spikes(engine, CHANCES)[0]
    before, after = spikes[2:4]
    period, phase = after - before, 2 * np.pi * (np.arange(BINS) + 0.5) / BINS
    steps = np.round(before + period * phase / (2 * np.pi))
    steps = np.clip(steps, np.ceil(before), np.ceil(after) - 1).astype(int)
    engine.restore(start)
    answer = spikes_after_pulses(engine, steps, np.full(BINS, size), 1)[:, 0]
    reached, advance = 2 * np.pi * np.array([steps - before, after - answer]) / period
    drift = (spikes[-1] - spikes[-2]) / period - 1
    return period, drift, {"phase": phase, "true_prc": np.interp(phase, reached, advance)}


def _warmed(network: Network, warmup: float, communicator: Communicator) -> Engine:
    engine = Engine(network, communicator)
    engine.advance(network.steps_in(warmup))
    return engine
