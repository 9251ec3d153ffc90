"""Known links, from a table with one row a link."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from hpcphase.arrays import Floats
from hpcphase.errors import InputError
from hpcphase.io.tables import columns
from hpcphase.io.tables.table import Table, read_table
from hpcphase.results.truth import Truth

MOST_HARMONICS = 100
NO = ("0", "false", "no")


def read_truth(origin: str | PathLike[str] | pd.DataFrame) -> Truth:
    """Columns ``source,target``, and optionally ``weight`` and ``cos_1,sin_1,cos_2,...``."""
    if isinstance(origin, pd.DataFrame):
        table = Table.of_text("The truth", origin)
    elif isinstance(origin, str | PathLike):
        table = read_table(Path(origin), ["source", "target", "weight"])
    else:
        raise InputError(f"The truth must be a path or a DataFrame, not {type(origin).__name__}.")
    if column := table.find(columns.CONNECTED):
        table = replace(table, cells=table.cells[~table.labels(column).str.lower().isin(NO)])
    if 1 < len(table.cells) == table.cells.shape[1] and set(np.diag(table.cells)) <= {"0", "0.0"}:
        raise InputError(f"{table.name} looks like a matrix. Give a row a link: source,target.")
    source = table.labels(table.require(columns.SOURCE, "source,target"))
    target = table.labels(table.require(columns.TARGET, "source,target"))
    weight = _weights(table)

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


def _weights(table: Table) -> Floats | None:
    with_units = [it for it in table.cells if it.startswith("weight_") and it != "weight_sd"]
    name = table.find(["weight"]) or table.find([*columns.WEIGHT, *with_units])
    return table.numbers(name) if name else None
