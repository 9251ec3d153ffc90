"""Links reported among uncoupled oscillators: scripts/benchmark false_links [NETWORKS]

With no true link, the false discovery rate is the share of the networks in which any is reported.
"""

import sys

import numpy as np

import hpcphase
from scripts.benchmarks.common import row
from tests.synthetic.signals import free_phases

METHODS = None, "circle-map", "conjugate"
# Units, cycles, the spread of their frequencies, and the noise of the measurement.
CASES = [
    (2, 20, 0.001, 0),
    (5, 20, 0.05, 0),
    (2, 500, 0, 0),
    (5, 200, 0.001, 0),
    (5, 200, 0.001, 0.2),
    (10, 500, 0.05, 0),
]


def any_link(seed: int, units: int, cycles: int, spread: float, noise: float) -> list[bool]:
    rng = np.random.default_rng(seed)
    time, phases = free_phases(rng, units, cycles, spread=spread)
    signals = hpcphase.Signals(np.cos(phases) + noise * rng.standard_normal(phases.shape), time)
    return [hpcphase.infer(signals, method=it, workers=1).connected.any() for it in METHODS]


def main() -> None:
    networks = int(sys.argv[1]) if sys.argv[1:] else 200
    row("Units", "Cycles", "Spread", "Noise", *(it or "Default" for it in METHODS))
    for case in CASES:
        shares = np.mean([any_link(seed, *case) for seed in range(networks)], axis=0)
        row(*case, *(f"{it:.1%}" for it in shares))


if __name__ == "__main__":
    main()
