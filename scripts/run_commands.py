"""Run each of hpcphase's commands on tiny inputs, in the working folder, for scripts/lowest.

Most run in this process, so that the libraries are imported once. The first failure ends the run.
"""

import datetime
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import edfio
import h5py
import numpy as np
import pandas as pd
import pynwb
import typer

import hpcphase
from hpcphase.cli.main import app, main

SAMPLING_RATE = 10  # Hz, if the Kuramoto pair's times are taken as seconds
NETWORKS = "configs/networks"
NEURONS = f"{NETWORKS}/gp64_a.toml --set cells.gp.count=8 --set links.gaba.in_degree=2"
STUDY = f"""network = "{NETWORKS}/kuramoto_pair.toml"
fixed = {{ duration = 1000, method = "circle-map" }}
axes = {{ seed = [1, 2] }}
"""
BRAIN_VISION = f"""Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=signals.eeg
MarkerFile=signals.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval={1_000_000 // SAMPLING_RATE}
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=left,,1,uV
Ch2=right,,1,uV
"""

commands_run: set[str] = set()


def run(line: str, *, program: str | None = None) -> None:
    """In this process, unless a ``program`` is named to take the arguments."""
    arguments, started = shlex.split(line), time.monotonic()
    heading = f"\n$ {program or 'hpcphase'} {line}"
    if program:
        command = [*program.split(), *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
        print(f"{heading}\n{done.stderr}{done.stdout}", end="", flush=True)
        status: object = done.returncode
    else:
        print(heading, flush=True)
        status = _run_here(arguments)
    if status:
        sys.exit(f"`hpcphase {line}` ended with the status {status}.")
    if "--help" not in arguments:
        commands_run.add(arguments[0])
    print(f"({time.monotonic() - started:.1f} s)", flush=True)


def _run_here(arguments: list[str]) -> object:
    sys.argv = ["hpcphase", *arguments]
    try:
        main()
    except SystemExit as stopped:
        return stopped.code
    return 0


def write_signal_files(simulation: str) -> list[str]:
    values = hpcphase.open_result(simulation)["signal"].to_numpy()
    values = values[: len(values) // SAMPLING_RATE * SAMPLING_RATE]  # EDF holds whole seconds
    channels = dict(zip(("left", "right"), values.T.astype(float), strict=True))
    signals = [edfio.EdfSignal(it, SAMPLING_RATE, label=name) for name, it in channels.items()]
    edfio.Edf(signals).write(Path("signals.edf"))
    Path("signals.vhdr").write_text(BRAIN_VISION)
    Path("signals.vmrk").write_text("[Marker Infos]\nMk1=New Segment,,1,1,0\n")
    values.astype("<f4").tofile("signals.eeg")
    return ["signals.edf", "signals.vhdr"]


def write_spike_files(simulation: str) -> list[str]:
    spikes = hpcphase.read_spikes(simulation)
    table = pd.DataFrame({"unit": spikes.unit_index, "time_s": spikes.time / 1000})
    trains = [train.to_numpy() for _, train in table.groupby("unit")["time_s"]]
    with pd.ExcelWriter("spikes.xlsx", engine="openpyxl") as workbook:
        table.to_excel(workbook, index=False)

    session = pynwb.NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for train in trains:
        session.add_unit(spike_times=train)
    with pynwb.NWBHDF5IO("spikes.nwb", "w") as file:
        file.write(session)

    with h5py.File("spikes.mat", "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{k}", data=it[None]) for k, it in enumerate(trains)]
        for cell in cells:
            cell.attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("trains", data=[[it.ref] for it in cells], dtype=h5py.ref_dtype)
        file["trains"].attrs["MATLAB_class"] = np.bytes_("cell")
    with Path("spikes.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return ["spikes.xlsx", "spikes.nwb", "spikes.mat"]


def simulate_spikes_and_signals() -> None:
    run(f"simulate {NETWORKS}/kuramoto_pair.toml --set duration=1500 -o pair.zarr")
    run(f"simulate {NEURONS} --set duration=6000 -o neurons.zarr")
    brief = "--set duration=20 --set warmup=0"  # ranks that share a core exchange slowly
    run(f"simulate {NEURONS} {brief} -o ranks.zarr", program="mpirun -n 2 hpcphase")
    run("export neurons.zarr --what spikes -o spikes.csv")
    run("export neurons.zarr --what edges -o truth.csv")


def run_other_computations() -> None:
    for name in write_signal_files("pair.zarr") + write_spike_files("neurons.zarr"):
        run(f"infer {name} --method circle-map -o {name}.zarr")
    run("inspect spikes.csv -o spikes.png")
    run("inspect signals.edf -o signals.png")
    run("infer spikes.csv --method conjugate -o conjugate.zarr")
    run("infer pair.zarr -o signals.zarr")
    for method in ("dynamic", "surface"):
        run(f"infer pair.zarr --method {method} -o {method}.zarr")
    run(f"reduce {NETWORKS}/van_der_pol_pair.toml -o reduced.zarr")
    run(f"simulate {NETWORKS}/morris_lecar_pulses.toml --set pulses.baseline=100 -o pulses.zarr")
    run("prc pulses.zarr --replicas 4 --iterations 200 -o prc.zarr")
    run("export pulses.zarr -o trials.csv")
    run("prc pulses.zarr trials.csv --period 45 --method spline -o cells.zarr")
    run(f"simulate {NETWORKS}/morris_lecar_noise.toml --set duration=1000 -o noise.zarr")
    run("prc noise.zarr -o stimulus.zarr")
    Path("study.toml").write_text(STUDY)
    run("sweep study.toml --workers 2 -o study.zarr")


def run_all() -> None:
    commands = set(typer.main.get_command(app).commands)
    run("--help", program="hpcphase")
    for command in sorted(commands):
        run(f"{command} --help")
    run("examples")
    run("doctor")
    simulate_spikes_and_signals()
    # The default method's kernels take the longest to compile, so it gets the second core.
    with ThreadPoolExecutor(1) as pool:
        line = "infer spikes.csv --truth truth.csv -o sparse.zarr"
        default_method = pool.submit(run, line, program="hpcphase")
        run_other_computations()
        default_method.result()

    for name in ("sparse", "signals", "prc", "cells", "reduced", "neurons", "study"):
        run(f"report {name}.zarr -o {name}.html")
    for suffix in ("csv", "graphml", "mat", "nc"):
        run(f"export sparse.zarr -o exported.{suffix}")
    run("status study.zarr")
    run("submit --cluster configs/clusters/slurm.toml --dry-run -- sweep study.toml -o job.zarr")

    if missed := sorted(commands - commands_run):
        sys.exit(f"These commands were not run: {', '.join(missed)}. Add them to {__file__}.")


if __name__ == "__main__":
    run_all()
