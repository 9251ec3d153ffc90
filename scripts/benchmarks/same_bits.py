"""Whether this checkout gives the bits of an earlier commit: scripts/benchmark same_bits COMMIT

Both run every command and released method on the same inputs and libraries. The results stay in
output/same_bits, and those of the commit are made only once.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from distributed import Client

import hpcphase
from hpcphase.parallel.workers import local_client
from scripts.benchmarks.common import ROOT, extract_package, row
from tests.synthetic.examples import neuron_network, phase_network
from tests.synthetic.pulse_trials import HIDDEN, TRIALS
from tests.synthetic.signals import free_phases, heart_and_breath, kuramoto_phases

FOLDER, NETWORKS = ROOT / "output/same_bits", ROOT / "configs/networks"
WORDING = "warnings", "diagnostics", "caution"  # texts that a release may reword
Cases = Iterator[tuple[str, Callable[[Path], Any]]]


def spike_cases() -> Cases:
    smooth = phase_network(0, units=8, inputs=2, cycles=500, inhibitory=0.25)
    pulsed, spikes = neuron_network(1, units=16, inputs=3, cycles=300), smooth.spikes
    time, unit = spikes.time, spikes.unit_index
    rng = np.random.default_rng(0)
    # Unit 0 hardly fires, 1 and 2 never fire together, and a twentieth of the spikes are lost.
    kept = np.choose(np.minimum(unit, 3), [time < 200, time < 7000, time > 8000, True])
    kept &= rng.random(len(time)) > 0.05
    recordings = {
        "smooth": (spikes, smooth.truth),
        "pulsed": (pulsed.spikes, pulsed.truth),
        "trials": (hpcphase.Spikes(time % 400, unit, time // 400), smooth.truth),
        "gaps": (hpcphase.Spikes(time[kept], unit[kept]), smooth.truth),
        "uncoupled": (phase_network(2, units=5, inputs=1, cycles=120, coupling=0).spikes, None),
        "strong": (phase_network(3, units=12, inputs=2, coupling=0.01, jitter=0.003).spikes, None),
    }
    for name, (recording, truth) in recordings.items():
        for method in (None, "conjugate", "circle-map"):
            fit = partial(hpcphase.infer, recording, truth=truth, method=method)
            yield f"{name}-{method}", fit
    options = {"step": 2, "harmonics": 2, "seed": 3, "groups": "a=0,1,2;b=3,4", "stop": 9000}
    yield "options", partial(hpcphase.infer, spikes, method="conjugate", **options)
    yield "large", partial(hpcphase.infer, neuron_network(2, units=130, cycles=420).spikes)


def signal_cases() -> Cases:
    rng = np.random.default_rng(0)
    ring = np.roll(np.eye(5), 1, axis=1)
    _, drifting = kuramoto_phases(rng, np.linspace(0.85, 1.15, 5), 0.02 * ring, 400, alpha=0.4)
    _, locked = kuramoto_phases(rng, np.array([1, 1.01]), 0.08 * (1 - np.eye(2)), 300)
    _, brief = free_phases(rng, 12, 20, spread=0.05)
    flawed = np.sin(drifting) + 0.3 * rng.standard_normal(drifting.shape)
    flawed[:, 0], flawed[500:600, 1] = 1, np.nan
    recordings = {
        "drifting": hpcphase.Signals(np.sin(drifting), rate=4),
        "phases": hpcphase.Signals(drifting, rate=4, kind="phases"),
        "locked": hpcphase.Signals(np.sin(locked), rate=4),
        "brief": hpcphase.Signals(np.sin(brief), rate=4),
        "flawed": hpcphase.Signals(flawed, rate=4),
        "spiky": hpcphase.Signals(np.exp(6 * np.cos(drifting)), rate=4),
        "unlike": hpcphase.Signals(*heart_and_breath(rng, 80, 0.3)[::-1]),
    }
    for name, recording in recordings.items():
        for method in (None, "sparse", "conjugate", "circle-map", "naive"):
            yield f"{name}-{method}", partial(hpcphase.infer, recording, method=method)
    options = {"fdr": 0.2, "band": (0.08, 0.3), "phase": "protophase"}
    yield "filtered", partial(hpcphase.infer, recordings["drifting"], **options)
    yield "events", partial(hpcphase.infer, recordings["spiky"], threshold=100, fdr=0.01)


def model_cases() -> Cases:
    small = {"duration": 8000, "warmup": 1000, "cells.gp.count": 12, "links.gaba.in_degree": 3}
    networks = {"gp64_a": small, "van_der_pol_pair": {"duration": 2000}, "morris_lecar_pulses": {}}
    for name, overrides in networks.items():
        file = NETWORKS / f"{name}.toml"
        yield name, partial(hpcphase.simulate, file, overrides=overrides)
        yield f"{name}-reduced", partial(hpcphase.reduce, file)
        fit = partial(hpcphase.prc, iterations=800) if "pulses" in name else hpcphase.infer
        yield f"{name}-fitted", partial(fit, f"{name}.zarr")
    baseline, waveform = np.append(HIDDEN, [3, 95]), [[0, 0], [2, 1], [8, 0]]
    for name, options in {
        "averaged": {"iterations": 800, "waveform": waveform},
        "grid": {"iterations": 400, "replicas": 8, "hyperparameters": "grid", "boundary": "zero"},
        "spline": {"method": "spline"},
        "fourier": {"method": "fourier", "harmonics": 3},
    }.items():
        yield f"prc-{name}", partial(hpcphase.prc, TRIALS, baseline=baseline, **options)
    cycles = np.cumsum(np.column_stack([HIDDEN, HIDDEN[::-1], TRIALS.interval]))
    raw = {"spikes": cycles, "pulses": cycles[1::3] + TRIALS.pulse_time, "method": "spline"}
    yield "prc-raw", partial(hpcphase.prc, None, **raw)


def study_cases(client: Client) -> Cases:
    phase_network(0, units=8, inputs=2, cycles=500, inhibitory=0.25).save(".")
    recorded = {"recording": "spikes.csv", "truth": "truth.csv"}
    pair = {"network": NETWORKS / "kuramoto_pair.toml", "fixed": {"duration": 1500}}
    methods = ["default", "conjugate", "circle-map"]
    samples = {"cycles": [60, 480], "observed": [4, 6, 8], "sampling_run": [1, 2, 3]}
    studies = {
        "shared": recorded
        | {"fixed": {"method": "conjugate"}, "axes": samples | {"harmonics": ["default", 1]}},
        "targets": recorded | {"fixed": {"targets": 3}, "axes": samples | {"method": methods}},
        "kept": recorded
        | {"axes": {"method": methods, "observed": [5, 8]}, "fixed": {"targets": 2}}
        | {"keep": ["weight", "coupling", "coupling_sd", "p_value", "coherence"]},
        "theory": {"recording": "gp64_a.zarr", "axes": {"method": methods, "cycles": [100, 9000]}},
        "signals": pair
        | {"axes": {"method": [*methods, "sparse", "naive"], "fdr": [0.01, 0.1], "seed": [1, 2]}},
        "prc": {"recording": "morris_lecar_pulses.zarr", "fixed": {"iterations": 400}}
        | {"axes": {"method": ["replica", "spline"], "observed_trials": [30, 100]}},
        "reduce": {"network": pair["network"], "command": "reduce", "keep": ["coupling_odd"]}
        | {"axes": {"period": [5.0, 6.0]}},
    }
    for name, study in studies.items():
        yield f"study-{name}", partial(hpcphase.sweep, study, cluster=client)


def reference_cases() -> Cases:
    if data := os.environ.get("HPCPHASE_REFERENCE_DATA"):
        for folder in sorted(Path(data).glob("simulated/*/spikes.csv")):
            yield f"reference-{folder.parent.name}", partial(hpcphase.infer, folder, stop=9000)
        for file in sorted(Path(data).glob("measured/*.csv")):
            clock = {"rate": 1, "time_unit": "h"} if file.stem == "scn_slice" else {}
            yield f"reference-{file.stem}", partial(hpcphase.infer, file, **clock)


def record() -> None:
    """Store every case in the working folder. One that is refused leaves its message."""
    with local_client(2) as pool:
        kinds = spike_cases(), signal_cases(), model_cases(), study_cases(pool), reference_cases()
        for name, run in (case for cases in kinds for case in cases):
            try:
                run(Path(f"{name}.zarr"))
            except hpcphase.InputError as error:
                Path(f"{name}.refused").write_text(str(error))


def differences(earlier: Path, later: Path) -> Iterator[str]:
    """Whatever the earlier result has and the later one lacks or has changed."""
    if not later.exists():
        yield "it is missing"
        return
    if earlier.suffix == ".refused":
        return
    old, new = (xr.open_datatree(store, engine="zarr") for store in (earlier, later))
    for node in old.subtree:
        for name, variable in node.variables.items():
            other = new[node.path].variables.get(name)
            if other is None or (name not in WORDING and _bits(other) != _bits(variable)):
                yield f"{name} differs"
    for name in old.attrs.keys() - {"hpcphase_version", *WORDING}:
        if old.attrs[name] != new.attrs.get(name):
            yield f"the attribute {name} differs"


def _bits(variable: xr.Variable) -> tuple[Any, ...]:
    values = variable.to_numpy()
    if values.dtype.kind == "f":  # a NaN's sign means nothing
        values = np.where(np.isnan(values), values.dtype.type(np.nan), values)
    content = values.tolist() if values.dtype.kind in "OTU" else values.tobytes()
    return variable.dims, variable.shape, variable.dtype, variable.attrs, content


def _record_with(package: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (package, ROOT)))}
    program = "from scripts.benchmarks.same_bits import record; record()"
    subprocess.run([sys.executable, "-c", program], cwd=folder, env=os.environ | paths, check=True)


def main(commit: str) -> None:
    source, earlier, later = (FOLDER / name for name in (f"{commit}-source", commit, "checkout"))
    if not source.exists():
        extract_package(commit, source)
    _record_with(source, earlier)
    shutil.rmtree(later, ignore_errors=True)
    _record_with(ROOT, later)

    results, changed = sorted([*earlier.glob("*.zarr"), *earlier.glob("*.refused")]), 0
    for result in results:
        if found := list(differences(result, later / result.name)):
            row(result.stem, "; ".join(found))
            changed += 1
    print(f"{len(results) - changed} of {len(results)} results have the same bits.")
    sys.exit(1 if changed else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
