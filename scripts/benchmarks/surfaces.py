"""Coupling surfaces: scripts/benchmark surfaces [SEEDS] [winfree|absent|triplets|peer]..."""

import sys

import numpy as np
import xarray as xr

import hpcphase
from hpcphase.results.fourier import BAND
from scripts.benchmarks.common import row, timed
from tests.synthetic import flows
from tests.synthetic.flows import Run, winfree_forcing, winfree_pair, winfree_response

FIRST_SEED = 1000  # the tests and the tuning used lower ones
STRENGTH = 0.15
FORMS = {
    "Phases": Run.as_phases,
    "Signals": Run.as_signals,
    "Signals with 5% noise": lambda run: run.as_signals(0.05),
}


def pulse(phase: np.ndarray) -> np.ndarray:
    """A forcing that no short series holds, less its mean."""
    return 3 * (np.exp(4 * (np.cos(phase) - 1)) - 0.2070)


def fit(recording: object, **options: object) -> xr.Dataset:
    return hpcphase.infer(recording, method="surface", **options)


def winfree(seeds: int) -> None:
    row("Target", "Forcing", "From", "Correlation", "Error of the response", "Cover", "Found")
    cases = ("Fast", 0, winfree_forcing), ("Fast", 0, pulse), ("Slow", 1, winfree_forcing)
    for label, target, forcing in cases:
        runs = winfree_pair(FIRST_SEED, STRENGTH * np.eye(2)[target], runs=seeds, forcing=forcing)
        for name, form in FORMS.items():
            scores = []
            for run in runs:
                pair = fit(form(run)).isel(target=target, source=1 - target)
                grid, surface = pair.target_phase.values, pair.coupling_surface.values
                true = STRENGTH * np.outer(winfree_response(grid), forcing(grid))
                response = STRENGTH * winfree_response(grid) * forcing(grid).std()
                error = np.linalg.norm(pair.response - response) / np.linalg.norm(response)
                cover = np.mean(np.abs(surface - true) <= BAND * pair.coupling_surface_sd.values)
                likeness = np.corrcoef(surface.ravel(), true.ravel())[0, 1]
                scores += [(likeness, error, cover, pair.connected.item())]
            row(label, "pulse" if forcing is pulse else "smooth", name, *np.nanmean(scores, axis=0))


def absent(seeds: int) -> None:
    row("Periods", "Link", "From", "Runs with a false link", "Interval holds the direction")
    cases = [(period, 0.0) for period in (1.02, 2.0, 3.7)] + [(2.0, 0.4), (3.7, 0.4)]
    for period, strength in cases:
        runs = winfree_pair(FIRST_SEED, (strength, 0), (1, period), duration=500, runs=seeds)
        for name, form in (FORMS | {"Events": Run.as_spikes}).items():
            fits = [fit(form(run)) for run in runs]
            false = sum(
                it.connected.values.sum() > (it.connected[0, 1] & bool(strength)) for it in fits
            )
            held = (
                sum(it.directionality_high.values[0, 1] > 0.999 for it in fits) if strength else ""
            )
            row(
                f"1 and {period}",
                "one way" if strength else "none",
                name,
                f"{int(false)} of {seeds}",
                held,
            )


def triplets(seeds: int) -> None:
    row("Truth", "From", "Runs with the joint effect", "With another", "Mean number of links")
    cases = {"Nothing": (0, 0), "Two links": (0.2, 0), "Joint": (0, 0.1), "Both": (0.2, 0.1)}
    for label, sizes in cases.items():
        runs = flows.three_units(FIRST_SEED, *sizes, runs=seeds)
        for name in list(FORMS)[:2]:
            fits = [fit(FORMS[name](run), triplets=True) for run in runs]
            joint = np.array([it.triplet_connected.values.any(axis=(1, 2)) for it in fits])
            links = np.mean([it.connected.values.sum() for it in fits])
            row(label, name, joint[:, 0].sum(), joint[:, 1:].any(axis=1).sum(), links)


def peer(seeds: int) -> None:
    """damoco is granted the true order, 2, and the best shift of each phase that it finds."""
    import damoco

    def theirs(recording: hpcphase.Signals, order: int) -> np.ndarray:
        phases = recording.values.T % flows.TURN
        if recording.kind == "signals":
            protophases = (damoco.co_hilbproto(it, ntail=500)[0] for it in recording.values.T)
            phases = [damoco.co_fbtrT(it)[0] for it in protophases]
        *speeds, first, second = damoco.co_phidot2(*phases, 1 / recording.sample_interval)
        return damoco.co_fcplfct2(first, second, *speeds, order, ngrid=49)[2][:-1, :-1]

    def error(surface: np.ndarray) -> float:
        grid = np.linspace(0, flows.TURN, len(surface), endpoint=False)
        true, surface = (
            STRENGTH * np.outer(winfree_response(grid), winfree_forcing(grid)),
            surface - surface.mean(),
        )
        overlap = np.fft.ifft2(np.fft.fft2(surface) * np.fft.fft2(true).conj()).real.max()
        return float(np.sqrt((np.sum(surface**2) - 2 * overlap) / np.sum(true**2) + 1))

    methods = {"`surface`": lambda it: fit(it).coupling_surface.values[0, 1]}
    methods |= {f"damoco, order {k}": lambda it, k=k: theirs(it, k) for k in (2, 3, 5)}
    runs = winfree_pair(FIRST_SEED, duration=2000, step=0.01, runs=seeds)
    row("From", "Method", "Relative error", "Seconds", "Over `surface`'s")
    for name in list(FORMS)[:2]:
        recordings, seconds = [FORMS[name](run) for run in runs], []
        fit(recordings[0])
        for label, method in methods.items():
            surfaces, times = zip(*(timed(method, it) for it in recordings), strict=True)
            seconds.append(np.median(times))
            row(
                name, label, np.mean([*map(error, surfaces)]), seconds[-1], seconds[-1] / seconds[0]
            )


def main() -> None:
    tables = {it.__name__: it for it in (winfree, absent, triplets, peer)}
    for name in sys.argv[2:] or tables:
        tables[name](int(sys.argv[1]) if sys.argv[1:] else 20)


if __name__ == "__main__":
    main()
