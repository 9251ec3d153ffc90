"""From the van der Pol pair's signals to its coupling functions, beside the damoco package.

scripts/benchmark signal_peer [SEEDS]

damoco fits a function of both phases, whose terms in their difference are Γ. It is granted the true
order, 3, which is also its fastest. Each side is granted the best shift of phase.
"""

import sys

import damoco
import numpy as np

import hpcphase
from scripts.benchmarks.common import row, timed

NETWORK, RATE, HARMONICS = "configs/networks/van_der_pol_pair.toml", 10.0, 10
SHIFTS = np.exp(1j * np.outer(np.linspace(-np.pi, np.pi, 721), np.arange(1, HARMONICS + 1)))


def ours(values: np.ndarray) -> np.ndarray:
    """(target, harmonic): cos_m - i sin_m."""
    result = hpcphase.infer(hpcphase.Signals(values, rate=RATE))
    return (result.coupling_cos - 1j * result.coupling_sin).values[[0, 1], [1, 0]]


def theirs(values: np.ndarray, order: int) -> np.ndarray:
    phases = [damoco.co_fbtrT(damoco.co_hilbproto(it, ntail=200)[0])[0] for it in values.T]
    *speeds, first, second = damoco.co_phidot2(*phases, RATE)
    fits = damoco.co_fcplfct2(first, second, *speeds, order)[:2]
    terms, each = np.zeros((2, HARMONICS), complex), np.arange(1, order + 1)
    terms[:, :order] = [2 * fit[order - each, order + each] for fit in fits]
    return terms


def distance(terms: np.ndarray, theory: np.ndarray) -> float:
    """Over the theory's size. One shift moves the two functions in opposite ways."""
    shifted = np.stack([SHIFTS, SHIFTS.conj()], axis=1) * terms
    return float(np.linalg.norm(shifted - theory, axis=(1, 2)).min() / np.linalg.norm(theory))


def main() -> None:
    seeds = range(101, 101 + int(sys.argv[1]) if sys.argv[1:] else 121)
    links = (hpcphase.reduce(NETWORK, link=link) for link in ("to_first", "to_second"))
    theory = np.array([(it.coupling_cos - 1j * it.coupling_sin)[:HARMONICS] for it in links])
    runs = [hpcphase.simulate(NETWORK, overrides={"seed": seed}).signal.values for seed in seeds]
    methods = {"hpcphase": ours, "damoco, order 3": lambda values: theirs(values, 3)}
    methods["damoco, order 5"] = lambda values: theirs(values, 5)
    ours(runs[0])
    seconds = []
    row("Method", "Error", "Its standard error", "Seconds", "Over hpcphase's")
    for name, method in methods.items():
        terms, times = zip(*(timed(method, values) for values in runs), strict=True)
        errors = [distance(it, theory) for it in terms]
        seconds.append(np.median(times))
        spread = np.std(errors) / np.sqrt(len(errors))
        row(name, np.mean(errors), spread, seconds[-1], seconds[-1] / seconds[0])


if __name__ == "__main__":
    main()
