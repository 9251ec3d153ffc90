"""How a result variable is declared. In a unit, ``{t}`` stands for the input's time unit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import xarray as xr

UNIT, PAIR = ("target",), ("target", "source")
TERM, CURVE, LOCK = (*PAIR, "harmonic"), (*PAIR, "phase"), (*PAIR, "lock")
SPEED = "rad/{t}"


class Variable(NamedTuple):
    """One whose only dimension has its own name is a coordinate."""

    dims: tuple[str, ...]
    units: str
    long_name: str
    diagonal: float = 0.0  # for a variable of pairs: its value for a fitted unit with itself
    is_label: bool = False  # whether it is a coordinate of its dimension, under another name

    def attributes(self, time_unit: str | None) -> dict[str, Any]:
        return {"units": self.units.format(t=time_unit or "time"), "long_name": self.long_name}


Declarations = Mapping[str, Variable]


def as_dataset(
    values: Mapping[str, Any], declarations: Declarations, time_unit: str | None
) -> "xr.Dataset":
    """Label arrays, coordinates among them, by their declarations."""
    import numpy as np  # here, since the command line reads the declarations
    import xarray as xr

    def labelled(name: str) -> tuple[Any, ...]:
        declared = declarations[name]
        return declared.dims, np.asarray(values[name]), declared.attributes(time_unit)

    names = sorted(values, key=list(declarations).index)
    dataset = xr.Dataset({name: labelled(name) for name in names})
    return dataset.set_coords([name for name in names if declarations[name].is_label])
