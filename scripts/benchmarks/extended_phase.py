"""Phases that follow fast modulation: scripts/benchmark extended_phase [PART ...]

The parts are surfaces, changing, leaks, linked_leaks, false_links, speed, locked and networks.
"""

import sys
from functools import partial
from itertools import cycle, product
from math import cos, sin
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from scipy import fft, signal

import hpcphase
from hpcphase.arrays import Floats
from hpcphase.execution.task_map import no_progress
from hpcphase.phase.finding import phases_of_signals
from hpcphase.phase.signals.channel import PhaseRequest
from hpcphase.phase.signals.channel_phase import HARMONICS_LEAK
from scripts.benchmarks.common import row, timed
from tests.synthetic.modulated import (
    TERMS,
    aligned,
    coupling_terms,
    likeness,
    made_uniform,
    stankovski_pair,
    winfree_pair,
)
from tests.synthetic.signals import kuramoto_phases

MODELS = {
    "−sin, 1 + cos": (lambda x: -sin(x), lambda x: 1 + cos(x)),
    "1 − cos, cos": (lambda x: 1 - cos(x), cos),
    "two harmonics, (1 + cos)²": (lambda x: sin(2 * x) / 2 - sin(x), lambda x: (1 + cos(x)) ** 2),
}
WAVES = {
    "cosine": np.cos,
    "bent": lambda x: np.cos(x) + 0.3 * np.cos(2 * x + 1) + 0.1 * np.sin(3 * x),
}
WAYS = "hilbert", "extended"
NOISES = 0.0, 0.02, 0.05, 0.1


def read(values: Floats, step: float, *, extended: bool) -> tuple[Floats, Floats]:
    """The phases (unit, sample) in radians, and their bandwidths."""
    signals = hpcphase.Signals(values, step * np.arange(len(values)))
    requests = [PhaseRequest(extended=extended)] * values.shape[1]
    sampled = phases_of_signals(signals, requests, 1, no_progress).cycles.sampled_phases
    return 2 * np.pi * sampled.turns.astype(float), sampled.bandwidth


def measured(rng: np.random.Generator, waves: Floats, step: float, noise: float) -> Floats:
    """With a drift of the gain and the baseline, and white noise."""
    time = step * np.arange(len(waves))[:, None]
    gain, level = (np.sin(time / it + rng.uniform(0, 6, 2)) for it in (23, 37))
    return (1 + 0.2 * gain) * waves + 0.3 * level + noise * rng.standard_normal(waves.shape)


def leaky(waves: Floats, kind: str, share: float, target: int) -> Floats:
    """In place, add a share of the other wave to the target's baseline or amplitude."""
    carrier = waves[:, target] if "amplitude" in kind else 1
    waves[:, target] += share * carrier * waves[:, 1 - target]
    return waves


def surfaces(rng: np.random.Generator) -> None:
    print("\nWinfree pair, 2,000 fast cycles: correlation, size and (bandwidth), fast; slow target")
    row("Z, I", "ε", "wave", "samples", "plain, no noise", *(f"noise {it:.0%}" for it in NOISES))
    for (name, curves), strength in product(MODELS.items(), (0.05, 0.3)):
        every = winfree_pair(rng, 2000, strength, *curves, step=0.01)
        for wave, stride in (("cosine", 5), ("bent", 5), ("cosine", 1), ("bent", 1)):
            step, skip = 0.01 * stride, 5 // stride
            true = np.array([made_uniform(it) for it in every[::stride].T])
            wanted = [coupling_terms(*it, step, skip) for it in (true, true[::-1])]
            cells = []
            for extended, noise in [(False, 0.0), *((True, it) for it in NOISES)]:
                values = measured(rng, WAVES[wave](every[::stride]), step, noise)
                found, bandwidth = read(values, step, extended=extended)
                found = [aligned(*it) for it in zip(found, true, strict=True)]
                fits = [coupling_terms(*it, step, skip) for it in (found, found[::-1])]
                scores = zip(map(likeness, fits, wanted), bandwidth, strict=True)
                cells.append("; ".join(f"{r:.3f} {size:.2f} ({b:.1f})" for (r, size), b in scores))
            row(name, strength, wave, round(1 / step), *cells)


def changing(rng: np.random.Generator) -> None:
    print("\nStankovski's example: size of the term in φ₂ alone, over that from the true phases")
    row("samples a second", "plain, no noise", *(f"noise {it:.0%}" for it in NOISES))
    every, term = stankovski_pair(rng), TERMS.index((0, 1))
    for stride in (10, 4, 1):
        step, skip, cells = 0.01 * stride, max(8 // stride, 1), []
        true = [made_uniform(it) for it in every[::stride].T]
        wanted = abs(coupling_terms(*true, step, skip)[term])
        for extended, noise in [(False, 0.0), *((True, it) for it in NOISES)]:
            values = np.sin(every[::stride]) + noise * rng.standard_normal((len(true[0]), 2))
            found, bandwidth = read(values, step, extended=extended)
            size = abs(coupling_terms(*found, step, skip)[term]) / wanted
            cells.append(f"{size:.3f} ({bandwidth[0]:.1f})")
        row(round(1 / step), *cells)


def leaks(rng: np.random.Generator) -> None:
    print("\nUnlinked pair, noise 2%: root mean square of the false surface in rad/s, (bandwidth)")
    row("leak", "share", "wave", "plain", "extended")
    phases = winfree_pair(rng, 2000, 0.0)
    kinds = [("none", 0.0, 0), ("none", 0.0, 1)]
    kinds += product(("slow in fast baseline", "slow in fast amplitude"), (0.1, 0.3), [0])
    kinds += product(["fast in slow baseline"], (0.002, 0.01, 0.1), [1])
    for (kind, share, target), wave in product(kinds, WAVES):
        values = leaky(WAVES[wave](phases), kind, share, target)
        values, cells = measured(rng, values, 0.025, 0.02), []
        for extended in (False, True):
            found, bandwidth = read(values, 0.025, extended=extended)
            terms = coupling_terms(found[target], found[1 - target], 0.025, 2)
            cells.append(f"{np.linalg.norm(terms) / np.sqrt(2):.4f} ({bandwidth[target]:.1f})")
        row(kind, share, wave, *cells)


def linked_leaks(rng: np.random.Generator) -> None:
    print("\nLinked pair, noise 2%, 20% of the slow wave in the fast one: correlation, size")
    row("leak", "wave", "plain", "extended")
    phases = winfree_pair(rng, 2000, 0.2)
    true = [made_uniform(it) for it in phases.T]
    for kind, wave in product(("baseline", "amplitude"), WAVES):
        values = leaky(WAVES[wave](phases), kind, 0.2, 0)
        values, cells = measured(rng, values, 0.025, 0.02), []
        for extended in (False, True):
            found = map(aligned, read(values, 0.025, extended=extended)[0], true)
            score = likeness(coupling_terms(*found, 0.025, 2), coupling_terms(*true, 0.025, 2))
            cells.append("{:.3f} {:.2f}".format(*score))
        row(kind, wave, *cells)


def false_links(rng: np.random.Generator, repeats: int = 16) -> None:
    print(
        f"\nFalse links by surface in {repeats} unlinked pairs of 600 fast cycles, noise 0.5 to 5%"
    )
    row("leak", "share", "wave", "false links", "with no serious warning of a leak")
    pairs = [winfree_pair(rng, 600, 0.0) for _ in range(repeats)]
    kinds = [("none", 0.0, 0)]
    kinds += product(("slow in fast baseline", "slow in fast amplitude"), (0.1, 0.3), [0])
    kinds += product(["fast in slow baseline"], (0.003, 0.1), [1])
    for (kind, share, target), wave in product(kinds, WAVES):
        false = silent = 0
        for phases, noise in zip(pairs, cycle((0.005, 0.02, 0.05))):
            values = measured(rng, leaky(WAVES[wave](phases), kind, share, target), 0.025, noise)
            signals = hpcphase.Signals(values, 0.025 * np.arange(len(values)))
            result = hpcphase.infer(signals, method="surface", workers=1)
            false += (count := int(result["connected"].sum()))
            silent += count * (HARMONICS_LEAK not in result["extension_problem"])
        row(kind, share, wave, false, silent)


def speed(rng: np.random.Generator) -> None:
    print("\nMilliseconds for 100,000 samples of a channel")
    row("samples a fast cycle", "plain", "extended")
    for step in (0.05, 0.025, 0.01):
        values = measured(rng, np.cos(winfree_pair(rng, 1e5 * step, 0.1, step=step)), step, 0.02)
        times = [
            min(timed(read, values, step, extended=it)[1] for _ in range(5)) for it in (False, True)
        ]
        row(round(1 / step), *(500 * it for it in times))


def published_phase(wave: Floats) -> Floats:
    """The extended Hilbert transform of Matsuki, Kori and Kobayashi (2023), for comparison."""
    peaks = signal.find_peaks(wave, prominence=1)[0]
    inside = slice(peaks[0], peaks[-1])
    phase = np.unwrap(np.angle(signal.hilbert(wave[inside] - wave[inside].mean())))
    line = np.linspace(phase[0], phase[-1], len(phase))
    turns = round((phase[-1] - phase[0]) / (2 * np.pi))
    seen = fft.rfft(phase - line)
    terms = np.zeros(len(seen) + 2 * turns, complex)
    for n in range(len(seen) - 1, turns, -1):
        terms[n] = 2 * seen[n] + terms[n + 2 * turns]
    below = np.arange(turns)
    terms[below] = seen[below] + (terms[2 * turns - below].conj() + terms[below + 2 * turns]) / 2
    terms[turns] = seen[turns]
    whole = np.full(len(wave), np.nan)
    whole[inside] = line + fft.irfft(terms[: len(seen)], len(phase))
    return whole


def locked(rng: np.random.Generator, repeats: int = 12) -> None:
    print(f"\nLocked Kuramoto pair, {repeats} runs of 2,000 cycles, by circle-map")
    print("The weight over the truth, with links both ways; and false links back, with one way")
    row("noise", "true phases", "hilbert", "published", "extended")
    runs = [
        [kuramoto_phases(rng, np.ones(2), np.array(it), 2000, step=0.2) for _ in range(repeats)]
        for it in ([[0, 0.01], [0.01, 0]], [[0, 0.02], [0, 0]])
    ]

    def fits(time: Floats, phases: Floats, noise: float) -> list[xr.Dataset]:
        waves = np.cos(phases) + noise * rng.standard_normal(phases.shape)
        published = np.column_stack([published_phase(it) for it in waves.T])
        given = [hpcphase.Signals(it, time, kind="phases") for it in (phases, published)]
        infer = partial(hpcphase.infer, method="circle-map", workers=1)
        plain, extended = (infer(hpcphase.Signals(waves, time), phase=it) for it in WAYS)
        return [infer(given[0]), plain, infer(given[1]), extended]

    for noise in (0.0, 0.01, 0.02, 0.05):
        mutual, one_way = ([fits(*it, noise) for it in kind] for kind in runs)
        ratios = np.mean([[np.nansum(it["weight"]) / 0.02 for it in run] for run in mutual], axis=0)
        false = np.sum([[it["connected"][1, 0].item() for it in run] for run in one_way], axis=0)
        row(f"{noise:.0%}", *(f"{a:.2f}; {b}" for a, b in zip(ratios, false, strict=True)))


def networks(_: np.random.Generator) -> None:
    print("\nLimit cycles by circle-map: correlation of the weights, false links, units extended")
    row("network", *WAYS)
    for name in ("brusselator", "clock_two_way"):
        with TemporaryDirectory() as folder:
            hpcphase.simulate(f"configs/networks/{name}.toml", store := f"{folder}/run.zarr")
            results = [hpcphase.infer(store, method="circle-map", phase=it) for it in WAYS]
        cells, pairs = [], ~np.eye(results[0].sizes["target"], dtype=bool)
        for it in results:
            weight, true, found = (
                it[n].values[pairs] for n in ("weight", "true_weight", "connected")
            )
            extended = int((it["phase_method"] == "extended").sum())
            cells.append(
                f"{np.corrcoef(weight, true)[0, 1]:.2f}, {found[true == 0].sum()}, {extended}"
            )
        row(name, *cells)


def main(parts: list[str]) -> None:
    for part in (surfaces, changing, leaks, linked_leaks, false_links, speed, locked, networks):
        if part.__name__ in parts or not parts:
            part(np.random.default_rng(0))


if __name__ == "__main__":
    main(sys.argv[1:])
