"""One recording, saved in every format by that format's own library."""

import datetime

import h5py
import neo
import numpy as np
import pandas as pd
import pynapple
import pynwb
import quantities
from scipy.io import savemat

from tests.helpers import renewal_train

RATE, HOURS = 30_000, 20 * 3600
RNG = np.random.default_rng(0)
SAMPLES = {
    unit: np.rint(RATE * (HOURS + renewal_train(RNG, 0.03, 0.05, count))).astype(np.uint64)
    for unit, count in ((2, 40), (3, 55), (7, 31))
}
TRAINS = {unit: samples / RATE for unit, samples in SAMPLES.items()}
ROWS = pd.concat(pd.DataFrame({"unit": k, "time": it}) for k, it in TRAINS.items()).sort_values(
    "time"
)
WIDE = pd.DataFrame({f"n{unit}": pd.Series(train) for unit, train in TRAINS.items()})
IN_SAMPLES = np.rint(ROWS["time"] * RATE).to_numpy(np.uint64)


def cells(trains):
    return np.array([*trains, None], object)[:-1]


def phy(folder, labels="cluster_id\tgroup\n2\tgood\n3\tgood\n7\tgood\n9\tnoise\n"):
    np.save(folder / "spike_times.npy", np.append(IN_SAMPLES, IN_SAMPLES[:5])[:, None])
    np.save(folder / "spike_clusters.npy", np.append(ROWS["unit"], [9] * 5).astype(np.int32))
    (folder / "params.py").write_text("raise SystemExit('it was run')\nsample_rate = 30000.\n")
    (folder / "cluster_group.tsv").write_text(labels)
    return folder


def neuroscope(folder):
    np.savetxt(folder / "rat.res.1", [5, 6, *IN_SAMPLES], "%d")
    np.savetxt(folder / "rat.clu.1", [8, 0, 1, *ROWS["unit"]], "%d")
    rate = f"<acquisitionSystem><samplingRate>{RATE}</samplingRate></acquisitionSystem>"
    (folder / "rat.xml").write_text(f"<parameters>{rate}</parameters>")
    return folder / "rat.clu.1"


def nwb(folder, **extra):
    file = pynwb.NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for unit, train in TRAINS.items():
        file.add_unit(id=unit, spike_times=train, **extra)
    with pynwb.NWBHDF5IO(folder / "a.nwb", "w") as stream:
        stream.write(file)
    return folder / "a.nwb"


def matlab_73(folder):
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        parts = [file.create_dataset(f"#refs#/{k}", data=it[None]) for k, it in TRAINS.items()]
        for part in parts:
            part.attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("trains", data=[[it.ref] for it in parts], dtype=h5py.ref_dtype)
        file["trains"].attrs["MATLAB_class"] = np.bytes_("cell")
    with (folder / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return folder / "a.mat"


def nest(folder, suffix, header):
    for part, units in enumerate([(2, 7), (3,), ()]):
        own = ROWS[ROWS["unit"].isin(units)]
        lines = [
            f"{unit}\t{time!r}{'' if header else chr(9)}\n" for unit, time in own.itertuples(False)
        ]
        (folder / f"spikes-9-{part}{suffix}").write_text(header + "".join(lines))
    return folder


def each_in_a_file(folder):
    for unit, train in TRAINS.items():
        np.savetxt(folder / f"cell{unit}.txt", train)
    (folder / "cell9.txt").touch()
    return folder


def saved(name, save):
    def write(folder):
        save(folder / name)
        return folder / name

    return write


NEO = [neo.SpikeTrain(it, 2 * HOURS, "s", name=f"n{unit}") for unit, it in TRAINS.items()]
SAVED = {
    "long": saved("a.csv", ROWS.to_csv),
    "bare": saved("a.csv", lambda path: ROWS.to_csv(path, header=False, index=False)),
    "bare, time first": saved(
        "a.txt", lambda path: ROWS.iloc[:, ::-1].to_csv(path, sep=" ", header=False, index=False)
    ),
    "savetxt": saved(
        "a.txt", lambda path: np.savetxt(path, ROWS, ["%d", "%.17g"], header="unit time")
    ),
    "wide": saved("a.csv", WIDE.to_csv),
    "wide, zeros": saved("a.tsv", lambda path: WIDE.fillna(0).to_csv(path, sep="\t", index=False)),
    "wide, bare": saved(
        "a.csv", lambda path: WIDE.to_csv(path, header=False, index=False, na_rep="NaN")
    ),
    "wide, numbered": saved(
        "a.csv", lambda path: WIDE.set_axis([2, 3, 7], axis=1).to_csv(path, index=False)
    ),
    "wide, commas": saved("a.csv", lambda path: WIDE.to_csv(path, sep=";", decimal=",")),
    "xlsx": saved("a.xlsx", lambda path: ROWS.to_excel(path, startrow=2)),
    "xlsx, wide": saved("a.xlsx", lambda path: WIDE.to_excel(path, index=False)),
    "files": each_in_a_file,
    "nest 2": lambda folder: nest(folder, ".gdf", ""),
    "nest 3": lambda folder: nest(folder, ".dat", "# NEST version: 3.10\n# 2\nsender\ttime_ms\n"),
    "phy": phy,
    "neuroscope": neuroscope,
    "nwb": nwb,
    "mat": saved("a.mat", lambda path: savemat(path, {"st": cells(TRAINS.values()), "x": 3})),
    "mat, samples": saved(
        "a.mat", lambda path: savemat(path, {"s": {"st": cells(SAMPLES.values())}, "Fs": RATE})
    ),
    "mat, padded": saved("a.mat", lambda path: savemat(path, {"st": WIDE.fillna(0).to_numpy().T})),
    "mat 7.3": matlab_73,
    "npz": saved("a.npz", lambda path: np.savez(path, **{f"n{k}": it for k, it in TRAINS.items()})),
    "npz, long": saved(
        "a.npz", lambda path: np.savez(path, senders=ROWS["unit"], times=ROWS["time"])
    ),
    "dict": lambda _: TRAINS,
    "list": lambda _: list(TRAINS.values()),
    "frame": lambda _: ROWS,
    "frame, wide": lambda _: WIDE,
    "frame, durations": lambda _: ROWS.assign(time=pd.to_timedelta(ROWS["time"], "s")),
    "neo": lambda _: [NEO[0].rescale(quantities.ms), *NEO[1:]],
    "pynapple": lambda _: pynapple.TsGroup({k: pynapple.Ts(it) for k, it in TRAINS.items()}),
}
