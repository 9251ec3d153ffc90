"""Wiring found by the default method: scripts/benchmark accuracy [FOLDER]...

Each FOLDER holds spikes.csv and truth.csv. With none, the networks are simulated here.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hpcphase
from scripts.benchmarks.common import load, row
from tests.synthetic.examples import PERIOD, Example, neuron_network, phase_network

SEEDS = range(500, 503)
SUBSETS, SUBSET_SIZE = 20, 16


def cases() -> Iterator[tuple[str, list[Example]]]:
    for folder in map(Path, sys.argv[1:]):
        yield folder.name, [load(folder)]
    if not sys.argv[1:]:
        yield "phase, one shape", [phase_network(seed, units=48, inputs=6) for seed in SEEDS]
        yield "phase, own shapes", [phase_network(seed, shapes=None) for seed in SEEDS]
        yield "neurons, mixed", [neuron_network(seed) for seed in SEEDS]
        unlinked = {"inputs": 0, "shared_sd": 0.5}
        yield "neurons, one drive", [neuron_network(seed, **unlinked) for seed in SEEDS]
        yield "neurons, four drives", [neuron_network(s, groups=4, **unlinked) for s in SEEDS]


def mean(examples: list[Example], score: str, **settings: object) -> float:
    results = [hpcphase.infer(each.spikes, truth=each.truth, **settings) for each in examples]
    return float(np.mean([result[score] for result in results]))


def main() -> None:
    row("Network", "MCC, 100 cycles", "200", "1,000", "16 units seen", "Weights, r", "False links")
    for name, examples in cases():
        units = examples[0].spikes.units
        false = f"{mean(examples, 'false_positives') / (len(units) * (len(units) - 1)):.2%}"
        if examples[0].truth.empty:
            row(name, *[""] * 5, false)
            continue
        lengths = [mean(examples, "mcc", stop=stop) for stop in (100 * PERIOD, 200 * PERIOD, None)]
        rng = np.random.default_rng(0)
        subsets = [rng.choice(units, SUBSET_SIZE, replace=False) for _ in range(SUBSETS)]
        partial = np.mean([mean(examples[:1], "mcc", units=subset) for subset in subsets])
        row(name, *lengths, float(partial), mean(examples, "weight_correlation"), false)


if __name__ == "__main__":
    main()
