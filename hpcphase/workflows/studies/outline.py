"""What it takes to make a study's result from its journal, without its files or its data."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays

FILE = "outline.npz"


@dataclass(frozen=True)
class Outline:
    attributes: dict[str, Any]
    labels: dict[str, list[Any]]  # along each dimension
    names: dict[str, str]  # of each dimension's axis, as the study calls it
    units: list[str]  # of all the sources, in their order
    time_units: list[str | None]  # the one that all fits have, or else each fit's
    hashes: list[str]  # of each fit
    faults: dict[str, str]  # by hash: why a fit's recording cannot be used
    fit_of: Integers  # in the shape of the study

    def save(self, folder: Path) -> None:
        text = json.dumps(vars(self) | {"fit_of": None}).encode()
        save_arrays(folder / FILE, {"text": np.frombuffer(text, np.uint8), "fit_of": self.fit_of})

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        if not (folder / FILE).exists():
            return None
        arrays = load_arrays(folder / FILE)
        return cls(**json.loads(arrays["text"].tobytes()) | {"fit_of": arrays["fit_of"]})
