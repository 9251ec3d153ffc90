"""The default beside plain least squares on Kuramoto phases: scripts/benchmark clean_phases [SEEDS]

Ten units have frequencies of 1 ± 0.5, in ten trials. Least squares is told that the coupling is a
sine, and its threshold is half of the true weight.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np

import hpcphase
from hpcphase.results.scores import area_under_curve, matthews
from scripts.benchmarks.common import row
from tests.synthetic.kuramoto import kuramoto_trials, least_squares

FIRST_SEED = 1000  # the tests and the tuning used lower ones
COUPLING = 0.1
LINKED: dict[str, dict[str, Any]] = {
    "No noise": {},
    "No noise, 30 cycles": {"cycles": 30},
    "No noise, Euler's steps": {"euler": True},
    "No noise, steps of 0.5": {"step": 0.5},
    "No noise, coupling 0.3": {"coupling": 0.3},
    "No noise, graded weights": {"graded": True},
    "No noise, α = 1, second harmonic": {"alpha": 1.0, "second": 0.5},
    "Noise 0.1": {"noise": 0.1},
    "Noise 0.2": {"noise": 0.2},
    "Noise 0.3": {"noise": 0.3},
    "Noise 0.5": {"noise": 0.5},
    "Noise 0.3, 30 cycles": {"noise": 0.3, "cycles": 30},
    "Noise 1, 30 cycles": {"noise": 1.0, "cycles": 30},
    "Measured to 0.1 rad": {"measurement": 0.1},
}
UNLINKED: dict[str, dict[str, Any]] = {
    "No noise": {},
    "No noise, one frequency": {"spread": 0.0},
    "Noise 0.2": {"noise": 0.2},
    "Noise 0.05, one frequency": {"noise": 0.05, "spread": 0.0},
    "Noise 0.2 that lasts a cycle": {"noise": 0.2, "colour": 6.0},
    "Measured to 0.1 rad": {"measurement": 0.1},
    "Measured to 0.1 rad, one frequency": {"measurement": 0.1, "spread": 0.0},
    "Trials in step, each at its own tempo": {"noise": 0.05, "in_step": True, "tempo": 0.03},
}


def compare(seed: int, settings: dict[str, Any]) -> tuple[str, list[float]]:
    """The default's method; and MCC, AUC, weight correlation and false links, each of both."""
    settings = {"coupling": COUPLING} | settings
    made = kuramoto_trials(seed, **settings)
    result = hpcphase.infer(made.signals, truth=made.truth, workers=1)
    pairs = ~np.eye(len(made.weight), dtype=bool)
    plain, true = least_squares(made)[pairs], made.weight[pairs]
    found = np.abs(plain) > settings["coupling"] / 2
    theirs = {
        "mcc": matthews(found, true > 0),
        "auc": area_under_curve(np.abs(plain), true > 0),
        "weight_correlation": np.corrcoef(plain, true)[0, 1],
        "false_positives": np.sum(found & (true == 0)),
    }
    return result.method, [float(it) for name in theirs for it in (result[name], theirs[name])]


def main() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 20))
    scores = "MCC", "AUC", "Weight correlation", "False links"
    row("Trials of 3 cycles", "Chosen", *(f"{it}: default, least squares" for it in scores))
    for name, settings in LINKED.items():
        methods, values = zip(*(compare(seed, settings) for seed in seeds), strict=True)
        chosen = ", ".join(f"`{it}` {count}" for it, count in Counter(methods).most_common())
        means = np.mean(values, axis=0).reshape(-1, 2)
        row(name, chosen, *(f"{ours:.2f}, {theirs:.2f}" for ours, theirs in means))

    row("No link", f"Runs of {len(seeds)} with a false link: default", "`velocity`", "p under 0.05")
    for name, settings in UNLINKED.items():
        false, low = np.zeros(2, int), []
        for seed in seeds:
            signals = kuramoto_trials(seed, coupling=0, **settings).signals
            default = named = hpcphase.infer(signals, workers=1)
            if default.method != "velocity":
                named = hpcphase.infer(signals, method="velocity", workers=1)
            false += [it.connected.any().item() for it in (default, named)]
            low.append(float((named.p_value < 0.05).sum() / named.p_value.count()))
        row(name, *false, f"{np.mean(low):.1%}")


if __name__ == "__main__":
    main()
