"""Coupling that changes: scripts/benchmark changes [SEEDS] [courses|constant|peer|epochs]..."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

import hpcphase
from hpcphase.results.fourier import BAND
from scripts.benchmarks import windowed_bayes
from scripts.benchmarks.common import row, timed
from scripts.benchmarks.trust_kinds import HELD_OUT, KINDS, neurons
from tests.synthetic import flows
from tests.synthetic.flows import TURN, changing_network

FIRST_SEED = 1000  # the tests and the tuning used lower ones
COURSES = {
    "Sign flips half way": flows.flip,
    "Off for the middle third": lambda share: float(not 1 / 3 < share < 2 / 3),
    "Two slow swings": lambda share: 1 + np.sin(2 * TURN * share),
}
WINDOWS, PROPAGATIONS = (20, 40, 60, 80, 120, 200), (0.0, 0.05, 0.2, 1.0)


def warns(result: xr.Dataset) -> bool:
    return any(it["code"] == "coupling_changes" for it in result.diagnostics)


def courses(seeds: int) -> None:
    columns = "Correlation", "Its least", "Cover", "Links found", "False links", "Default warns"
    row("Course", "From", *columns)
    for name, course in COURSES.items():
        network = changing_network(FIRST_SEED, course, runs=seeds)
        for form in ("signals", "spikes"):
            scores = []
            for run, weight in zip(*network, strict=True):
                recording, linked = getattr(run, f"as_{form}")(), weight != 0
                result = hpcphase.infer(recording, method="dynamic")
                true = weight[..., None] * [*map(course, result.part_time.values / run.time[-1])]
                found, pairs = result.weight_course.values, ~np.eye(len(weight), dtype=bool)
                covered = np.abs(found - true) <= BAND * result.weight_course_sd.values
                connected = result.connected.values
                likeness = np.corrcoef(found[pairs].ravel(), true[pairs].ravel())[0, 1]
                links = connected[linked].mean(), connected[~linked].sum()
                scores += [
                    (likeness, covered[linked].mean(), *links, warns(hpcphase.infer(recording)))
                ]
            mean = np.mean(scores, axis=0)
            row(name, form, mean[0], np.min(scores, axis=0)[0], *mean[1:])


def constant(seeds: int) -> None:
    def waves(form: str, **settings: float) -> Callable[[int], object]:
        runs = changing_network(FIRST_SEED, runs=seeds, **settings).runs
        return lambda seed: getattr(runs[seed - FIRST_SEED], f"as_{form}")()

    kinds = {
        "8 waves": waves("signals"),
        "8 waves, wandering frequencies": waves("signals", wander=0.1),
        "8 waves with no link": waves("signals", inputs=0),
        "3 phases, nearly in step": waves("phases", units=3, inputs=1, spread=0.01),
        "A locked pair of waves": waves("signals", units=2, inputs=1, spread=0.003, weight=0.15),
        "16 neurons": lambda seed: neurons(seed, units=16, inputs=3).recording,
    }
    for name in ("8 of 24 waves", "12 of 36 neurons", "A hidden rhythm", "A passive follower"):
        kinds[name] = lambda seed, name=name: (KINDS | HELD_OUT)[name](seed).recording
    row("Constant coupling", "Called changing by default", "By `dynamic`")
    for name, make in kinds.items():
        recordings = map(make, range(FIRST_SEED, FIRST_SEED + seeds))
        called = [
            [warns(hpcphase.infer(it, method=m)) for m in (None, "dynamic")] for it in recordings
        ]
        row(name, *(f"{count} of {seeds}" for count in np.sum(called, axis=0)))


def peer(seeds: int) -> None:
    """The peer is granted the true order, and the window and propagation that suit each course."""
    runs = flows.tutorial_pair(FIRST_SEED, step=0.01, runs=seeds)

    def errors(time: np.ndarray, frequency: np.ndarray, weight: np.ndarray) -> list[float]:
        true = flows.tutorial_frequency(time), flows.tutorial_weight(time)
        return [
            np.sqrt(np.mean((a - b) ** 2)) for a, b in zip((frequency, weight), true, strict=True)
        ]

    def ours(run: flows.Run) -> tuple[np.ndarray, ...]:
        result = hpcphase.infer(run.as_phases(), method="dynamic")
        return (
            result.part_time.values,
            result.frequency_course.values[0],
            result.weight_course.values[0, 1],
        )

    row("Method", "Error of the frequency", "Error of the weight", "Seconds", "Over `dynamic`'s")
    ours(runs[0])
    fits, seconds = zip(*(timed(ours, it) for it in runs), strict=True)
    row("`dynamic`", *np.mean([errors(*it) for it in fits], axis=0), own := np.median(seconds), 1.0)
    for order in (1, 2):
        table = {}
        for window in WINDOWS:
            for propagation in PROPAGATIONS:
                fit = [timed(windowed_bayes.courses, it, window, propagation, order) for it in runs]
                error = np.mean([errors(*it) for it, _ in fit], axis=0)
                table[window, propagation] = *error, np.median([it for _, it in fit])
        least = np.min([*table.values()], axis=0)
        window, propagation = min(table, key=lambda it: table[it][1])
        taken = table[window, propagation][2]
        row(
            f"Windows of {window} s, order {order}, p = {propagation}",
            *least[:2],
            taken,
            taken / own,
        )
        searched = sum(table[it, propagation][2] for it in WINDOWS)
        row(f"... with all {len(WINDOWS)} windows tried", "", "", searched, searched / own)


def epochs(seeds: int) -> None:
    """Populations like a slice of clock cells: 200 units in step, for 18 cycles."""
    row(
        "Coupling in the middle", "Noise there", "Estimate of the change", "True", "Called a change"
    )
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder, "epochs.csv")).write_text("before,0,5\nduring,5,10\nafter,10,18\n")
        for during, noise in ((0.6, 0.1), (0.6, 0.3), (0.3, 0.1), (0.0, 0.3)):
            found = []
            for seed in range(FIRST_SEED, FIRST_SEED + seeds):
                recording = flows.slice_of_cells(seed, during, noise)
                result = hpcphase.infer(recording, method="dynamic", epochs=table)
                mean = result.mean_coupling.values
                found += [(mean[1] - mean[0], result.mean_coupling_p_value.values[0, 1] < 0.05)]
            change, called = np.mean(found, axis=0)
            row(during, noise, change, during - flows.SLICE_COUPLING, f"{called:.0%}")


def main() -> None:
    tables = {it.__name__: it for it in (courses, constant, peer, epochs)}
    for name in sys.argv[2:] or tables:
        tables[name](int(sys.argv[1]) if sys.argv[1:] else 20)


if __name__ == "__main__":
    main()
