"""Known links, from a table with one row a link."""

import re
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from hpcphase.errors import InputError
from hpcphase.io.tables import Table, read_table
from hpcphase.recordings.spikes import unit_name
from hpcphase.recordings.truth import Truth

MOST_HARMONICS = 100


def read_truth(origin: str | PathLike[str] | pd.DataFrame) -> Truth:
    """Columns ``source,target``, and optionally ``weight`` and ``cos_1,sin_1,cos_2,...``."""
    if isinstance(origin, pd.DataFrame):
        text = origin.map(lambda cell: "" if pd.isna(cell) else unit_name(cell)).astype(str)
        table = Table.from_frame("The truth", text)
    elif isinstance(origin, str | PathLike):
        table = read_table(Path(origin))
    else:
        raise InputError(f"The truth must be a path or a DataFrame, not {type(origin).__name__}.")
    source = table.labels(table.require(("source", "pre", "from"), "source,target"))
    target = table.labels(table.require(("target", "post", "to"), "source,target"))
    weight = table.numbers("weight") if table.find(["weight"]) else None

    terms = [m for column in table.cells if (m := re.fullmatch(r"(cos|sin)_?([1-9]\d*)", column))]
    if not terms:
        return Truth(tuple(source), tuple(target), weight)
    harmonics = max(int(term[2]) for term in terms)
    if harmonics > MOST_HARMONICS:
        raise InputError(
            f"{table.name}: harmonic {harmonics} is past the limit of {MOST_HARMONICS}."
        )
    series = {kind: np.zeros((len(source), harmonics)) for kind in ("cos", "sin")}
    for term in terms:
        series[term[1]][:, int(term[2]) - 1] = table.numbers(table.require([term[0]], ""))
    return Truth(tuple(source), tuple(target), weight, **series)
