"""What the screen of `sparse` loses, beside a fit of every source.

scripts/benchmark screening [NETWORK]...
"""

import sys
import time
from functools import cache

import numpy as np
import pandas as pd

import hpcphase
from hpcphase import Spikes
from scripts.benchmarks.common import row, warm_up
from tests.synthetic.examples import PERIOD, Example, neuron_network, phase_network
from tests.synthetic.imperfect_trains import thinned
from tests.synthetic.irregular import noisy_network

UNITS, TARGETS = 320, 80


@cache
def pallidal(name: str, count: int = UNITS) -> Example:
    overrides = {"cells.gp.count": count, "seed": 7}
    network = hpcphase.simulate(f"configs/networks/{name}.toml", overrides=overrides)
    edges = {name: network[f"edge_{name}"].to_numpy() for name in ("source", "target", "weight")}
    return Example(hpcphase.read_spikes(network), pd.DataFrame(edges))


def part(example: Example, *, cycles: float | None = None, units: int | None = None) -> Example:
    spikes = example.spikes
    stop = cycles and spikes.time.min() + cycles * PERIOD
    return Example(spikes.select(units=spikes.units[:units], stop=stop), example.truth)


def in_trials(example: Example, count: int) -> Example:
    spikes = example.spikes
    trial, time = np.divmod(spikes.time, 1.001 * spikes.time.max() / count)
    units = np.array(spikes.units)[spikes.unit_index]
    return Example(Spikes(time, units, trial.astype(int)), example.truth)


def neurons(seed: int, **settings: float) -> Example:
    return neuron_network(seed, **{"units": UNITS, "inputs": 8} | settings)


def missing_spikes(example: Example) -> Example:
    return Example(thinned(np.random.default_rng(0), example.spikes, 0.05), example.truth)


def irregular() -> Example:
    spikes, weights = noisy_network(6, 25, UNITS, duration=60_000, coupling=1.0)
    target, source = np.nonzero(weights)
    return Example(spikes, pd.DataFrame({"source": source, "target": target}))


NETWORKS = {
    "Pallidal": lambda: pallidal("gp64_a"),
    "... 150 cycles": lambda: part(pallidal("gp64_a"), cycles=150),
    "... half hidden": lambda: part(pallidal("gp64_b", 2 * UNITS), units=UNITS),
    "... 32 weak inputs": lambda: pallidal("gp256_b"),
    "Integrate-and-fire": lambda: neurons(1),
    "... in 20 trials": lambda: in_trials(neurons(2), 20),
    "... 5% of spikes missed": lambda: missing_spikes(neurons(3)),
    "... four shared drives": lambda: neurons(4, shared_sd=0.5, groups=4),
    "... the drives with no links": lambda: neurons(5, inputs=0, shared_sd=0.5, groups=4),
    "... intervals vary by 25%": irregular,
    "Every link its own shape": lambda: phase_network(
        7, units=UNITS, shapes=None, steps_a_cycle=50
    ),
}


def main() -> None:
    warm_up()
    columns = "Links", "Found: all sources", "Screened", "False: all sources", "Screened"
    row("Network", *columns, "Lost", "Dropped", "Sources fitted", "Times as fast")
    for name in sys.argv[1:] or NETWORKS:
        spikes, truth = NETWORKS[name]()
        fits, seconds = [], []
        for all_sources in (True, False):
            start, targets = time.process_time(), list(spikes.units[:TARGETS])
            settings = {"method": "sparse", "all_sources": all_sources, "targets": targets}
            fit = hpcphase.infer(spikes, truth=truth, workers=1, **settings)
            fits.append(fit.isel(target=slice(TARGETS)))
            seconds.append(time.process_time() - start)
        true, dropped = fits[0].true_connected, fits[1].screened_out
        found = [it.connected & true for it in fits]
        counts = true, *found, *(it.connected & ~true for it in fits), found[0] & dropped
        fitted = float((~dropped).sum()) / TARGETS - 1
        cells = (int(it.sum()) for it in (*counts, true & dropped))
        row(name, *cells, round(fitted), seconds[0] / seconds[1])


if __name__ == "__main__":
    main()
