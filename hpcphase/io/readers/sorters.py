"""The output of spike sorters: Kilosort and Phy, and Neuroscope."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from hpcphase.errors import InputError, counted, listing
from hpcphase.io.libraries import reading
from hpcphase.io.limits import SPIKE_TABLE, check_counts, check_size
from hpcphase.io.readers.events import Events, as_times, labelled
from hpcphase.io.readers.samples import open_npy
from hpcphase.io.tables.table import read_table
from hpcphase.io.tables.text import TextFile
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic

PHY_TIMES = "spike_times.npy"
PHY_FILES = (PHY_TIMES, "spike_clusters.npy", "spike_templates.npy", "params.py")
PHY_LABELS = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
NEUROSCOPE = re.compile(r"(.+)\.(res|clu)\.(\d+)")
FIRST_UNIT = 2  # of Neuroscope's clusters: 0 is artefacts, and 1 unsorted spikes


def is_phy(path: Path) -> bool:
    return (path / PHY_TIMES).is_file()


def phy_folder(path: Path) -> list[Path]:
    """The sorter's folder, if the path names one of its files."""
    return [path.parent] if path.name in (*PHY_FILES, *PHY_LABELS) and is_phy(path.parent) else []


def read_phy(folder: Path) -> Events:
    curated = folder / "spike_clusters.npy"
    files = [folder / PHY_TIMES, curated if curated.exists() else folder / "spike_templates.npy"]
    samples, clusters = map(_column, files)
    if len(samples) != len(clusters):
        raise InputError(
            f"{files[0]} has {len(samples):,} spikes, but {files[1].name} has {len(clusters):,}. "
            "They are from different runs of the sorter."
        )
    unit, diagnostics = labelled(clusters), list[Diagnostic]()
    labels = _phy_labels(folder, [*map(str, np.unique(clusters))], files, diagnostics)
    noise = [name for name in unit.categories if labels.get(name) == "noise"]
    kept = ~unit.isin(noise)
    what = "Kilosort and Phy" + (f", less {counted(len(noise), 'noise cluster')}" if noise else "")
    found = Events(what, unit[kept].remove_categories(noise), as_times(files[0], samples)[kept])
    found.files, found.diagnostics, found.time_unit = files, diagnostics, "samples"
    if (parameters := folder / "params.py").is_file():  # parsed as text, and never run
        stated = re.search(
            r"(?m)^sample_rate\s*=\s*([\d.eE+_]+)\s*(#.*)?$", TextFile(parameters).read()
        )
        found.rate = _rate(parameters, stated[1]) if stated else None
        files.append(parameters)
    return found


def _column(path: Path) -> Any:
    stored = open_npy(path)
    if stored.shape[1:] != (1,):
        raise InputError(
            f"{path} must have one value for each spike, not the shape {stored.shape}."
        )
    check_counts(path, stored.shape[0])
    return stored[:][:, 0]


def _rate(path: Path, text: str) -> float:
    with reading(path, "a file that states the sampling rate"):
        if not 0 < (rate := float(text)) < np.inf:
            raise ValueError(f"the rate is {text}")
    return rate


def _phy_labels(
    folder: Path, units: list[str], files: list[Path], diagnostics: list[Diagnostic]
) -> dict[str, str]:
    labels, is_curated = {}, False
    if path := next((folder / name for name in PHY_LABELS if (folder / name).is_file()), None):
        table = read_table(path)
        column = table.find(["group"]) or table.require(["kslabel", "ks_label"], "cluster_id,group")
        names = table.labels(table.require(["cluster_id", "id"], "cluster_id,group"))
        labels = dict(zip(names, table.cells[column].str.strip().str.lower(), strict=True))
        is_curated = column == "group" and bool(labels)
        files.append(path)
    if not is_curated:
        diagnostics.append(
            codes.UNCURATED_CLUSTERS(
                f"{folder.resolve().name} was never curated in Phy, so its clusters may be noise, "
                "several cells or parts of one. Curate it, or choose --units.",
                [it for it in units if labels.get(it) != "noise"],
            )
        )
    elif unsorted := [it for it in units if labels.get(it) not in ("good", "mua", "noise")]:
        diagnostics.append(
            codes.UNLABELLED_CLUSTERS(
                f"Kept {counted(len(unsorted), 'cluster')} with no label in {path and path.name}: "
                f"{listing(unsorted)}. Label them in Phy, or choose --units.",
                unsorted,
            )
        )
    if multi_unit := [it for it in units if labels.get(it) == "mua"]:
        diagnostics.append(
            codes.MULTI_UNIT_CLUSTERS(
                f"Kept {counted(len(multi_unit), 'cluster')} marked as several cells (mua): "
                f"{listing(multi_unit)}. Their links are not those of one cell.",
                multi_unit,
            )
        )
    return labels


def is_neuroscope(path: Path) -> bool:
    return bool(NEUROSCOPE.fullmatch(path.name))


def neuroscope_files(path: Path) -> list[Path]:
    """The .res file of a group's .res or .clu file, or those of all groups for the .xml file."""
    if named := NEUROSCOPE.fullmatch(path.name):
        return [path.with_name(f"{named[1]}.res.{named[3]}")]
    return neuroscope_groups(path.parent, path.stem) if path.suffix == ".xml" else []


def neuroscope_groups(folder: Path, base: str | None) -> list[Path]:
    """The .res files in a folder: those of the session named ``base``, or else all."""
    named = (NEUROSCOPE.fullmatch(path.name) for path in sorted(folder.glob("*.res.*")))
    return [folder / it[0] for it in named if it and base in (None, it[1])]


def read_neuroscope(path: Path) -> Events:
    """One group of electrodes, by either of its two files."""
    named = NEUROSCOPE.fullmatch(path.name)
    assert named
    base, _, group = named.groups()
    files = [path.with_name(f"{base}.{kind}.{group}") for kind in ("res", "clu")]
    samples, clusters = map(_whole_numbers, files)
    if len(clusters) != len(samples) + 1 and (len(samples) or len(clusters)):
        raise InputError(
            f"{files[0]} has {len(samples):,} spikes, so {files[1].name} needs a count and then as "
            f"many clusters, but has {len(clusters):,} lines."
        )
    kept = clusters[1:] >= FIRST_UNIT
    unit = labelled(clusters[1:][kept]).rename_categories(lambda name: f"{group}_{name}")
    found = Events("Neuroscope, less clusters 0 and 1", unit, samples[kept].astype(float))
    found.files, found.time_unit, found.clock = files, "samples", (path.parent, base)
    if (parameters := path.with_name(f"{base}.xml")).is_file():
        with reading(parameters, "Neuroscope's parameters"):
            stated = ElementTree.parse(parameters).findtext("acquisitionSystem/samplingRate")
        found.rate = _rate(parameters, stated) if stated else None
        files.append(parameters)
    return found


def _whole_numbers(path: Path) -> np.ndarray:
    check_size(path, SPIKE_TABLE)
    text = TextFile(path)
    if not text.head.strip():
        return np.zeros(0, np.int64)
    with reading(path, "a whole number on each line"), text.open() as file:
        (column,) = pd.read_csv(file, header=None, dtype=np.int64).to_numpy().T
    return column
