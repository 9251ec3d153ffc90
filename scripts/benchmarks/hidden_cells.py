"""Accuracy against length, where only some of 64 pallidal cells are seen."""

import numpy as np

import hpcphase
from scripts.benchmarks.common import row
from scripts.benchmarks.trust_kinds import pallidal_network

LENGTHS, SAMPLES = (1000, 5000), {16: 10, 32: 4, 48: 2}


def main() -> None:
    row(
        "Case",
        "Seen",
        *(f"{what}, {it:,}" for it in LENGTHS for what in ("MCC", "False", "Admitted")),
    )
    for case in "ab":
        spikes, truth = pallidal_network(case, 7, max(LENGTHS))
        for seen, count in SAMPLES.items():
            rng, cells = np.random.default_rng(seen), []
            samples = [rng.choice(spikes.units, seen, replace=False) for _ in range(count)]
            for length in LENGTHS:
                results = [
                    hpcphase.infer(spikes, truth=truth, units=it, stop=32.0 * length)
                    for it in samples
                ]
                scores = [
                    (it.mcc, it.false_positives, ((1 - it.probability) * it.connected).sum())
                    for it in results
                ]
                cells += np.mean(scores, axis=0).tolist()
            row(case.upper(), seen, *cells)


if __name__ == "__main__":
    main()
